"""The pulses that each sensor saw, placed in the EEG."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from calibration.profile import NO_DELAY, Delay
from drivers.arrays import Floats
from drivers.boxes.interface import Line
from rig.journal.notes import TRACE_HZ, BoxReadings, Header, Trace
from rig.journal.records import Journal
from rig.timing.clocks import Clocks
from rig.timing.pulses import SAME_PULSE_S, find_edges, find_pulses
from rig.timing.stream import Stream, filled_blocks

_LEAST_APART_S = 0.015


class Edges(NamedTuple):
    times_s: Floats
    errors_s: Floats


# Rising and falling edges on the sensor's own clock, and what places such times in the EEG.
_Sensed = tuple[Floats, Floats, Callable[[Floats], tuple[Floats, Floats]]]
_Name = Literal["amplifier", "box", "card"]
_Find = Callable[[Floats, float], tuple[Floats, Floats]]
_NOTHING: _Sensed = np.empty(0), np.empty(0), lambda none: (none, none)


@dataclass(frozen=True)
class Witness:
    name: _Name
    resolution_s: float
    starts: Edges  # of its pulses
    ends: Edges
    lengths_s: Floats


def list_witnesses(
    journal: Journal, clocks: Clocks, line: Line, expected_s: Floats
) -> Iterator[Witness]:
    """Each sensor that is wired to the line, even one that saw none of the expected pulses."""
    wiring, stream = journal.header.wiring, clocks.stream
    apart_s = np.clip(0.75 * np.diff(expected_s).min(initial=1), _LEAST_APART_S, SAME_PULSE_S)
    find = partial(find_edges, n_pulses=expected_s.size, apart_s=apart_s)
    if line in wiring.amplifier_inputs:
        yield _witness("amplifier", 1 / stream.sfreq, _sampled(journal, stream, line, find))
    if line in wiring.box_lines:
        resolution_s = max((one.resolution_s for one in journal.notes_of(BoxReadings)), default=0)
        yield _witness("box", resolution_s, _stamped(journal, clocks, line))
    if line in wiring.card_lines:
        yield _witness("card", 1 / TRACE_HZ, _traced(journal, clocks, line, find))


def _witness(name: _Name, resolution_s: float, sensed: _Sensed) -> Witness:
    rising_s, falling_s, placed = sensed
    starts_s, lengths_s = find_pulses(rising_s, falling_s)
    ends_s = falling_s if starts_s is rising_s else rising_s
    return Witness(name, resolution_s, Edges(*placed(starts_s)), Edges(*placed(ends_s)), lengths_s)


def list_codes(header: Header, stream: Stream) -> list[tuple[int, float, float]]:
    """Each code that the trigger inputs rose to, with its first sample's time and error."""
    changes = stream.triggers.masked(header.wiring.code_mask)
    spans = changes.spans(round(stream.seconds * stream.sfreq))
    spans = [span for span in spans if span[0]]  # inputs that nothing drives are high throughout
    times_s = np.array([first for first, _, _ in spans]) / stream.sfreq
    lead = _trigger_lead(header)
    errors_s = 1 / stream.sfreq + _blind_s(stream, times_s) + lead.error_s
    codes = [code for _, _, code in spans]
    return list(zip(codes, (times_s + lead.seconds).tolist(), errors_s.tolist(), strict=True))


def _trigger_lead(header: Header) -> Delay:
    return header.profile.trigger_lead or NO_DELAY


def _blind_s(stream: Stream, onsets_s: Floats) -> Floats:
    """The extra error of an edge in a gap or at its end, which may have come at any time in it."""
    starts_s, lengths_s = np.array([(-np.inf, 0), *(gap[:2] for gap in stream.gaps)]).T
    gap = np.searchsorted(starts_s, onsets_s) - 1
    return np.asarray(lengths_s[gap] * (onsets_s < (starts_s + lengths_s)[gap] + 1 / stream.sfreq))


def channel_signal(journal: Journal, stream: Stream, name: str) -> Floats:
    row = journal.header.stream.ch_names.index(name)
    return np.concatenate([block[row].copy() for block in filled_blocks(journal, stream)])


def traced_signal(journal: Journal, line: Line) -> tuple[Floats, float, float]:
    """A line on the sound card's input, its rate, and its start on the card's clock."""
    traces = [note for note in journal.notes_of(Trace) if note.line == line]
    if not (traces and (card := journal.header.card)):
        return np.empty(0), 1.0, 0.0
    signal = np.frombuffer(b"".join(trace.values for trace in traces), "<f4").astype(float)
    step = traces[0].step
    return signal, card.rate / step, (traces[0].first_frame + (step - 1) / 2) / card.rate


def _sampled(journal: Journal, stream: Stream, line: Line, find: _Find) -> _Sensed:
    name = journal.header.wiring.amplifier_inputs[line]
    if isinstance(name, str):
        edges_s = find(channel_signal(journal, stream, name), stream.sfreq)
        lead = Delay(seconds=0.0, error_s=0.5 / stream.sfreq)
    else:
        edges_s, lead = input_edges(stream, name), _trigger_lead(journal.header)
    error_s = 0.5 / stream.sfreq + lead.error_s
    return *edges_s, lambda at_s: (at_s + lead.seconds, error_s + _blind_s(stream, at_s))


def input_edges(stream: Stream, number: int) -> tuple[Floats, Floats]:
    """When one trigger input rose and fell. Each came at some time since the sample before."""
    bit = stream.triggers.masked(1 << number - 1)
    times_s, high = (bit.samples[1:] - 0.5) / stream.sfreq, bit.values[1:] > 0
    return times_s[high], times_s[~high]


def _stamped(journal: Journal, clocks: Clocks, line: Line) -> _Sensed:
    if not (box := clocks.box):
        return _NOTHING
    notes = journal.notes_of(BoxReadings)
    edges = [edge for note in notes for edge in note.edges if edge.line == line]
    rising_s, falling_s = (
        np.sort([edge.device_s for edge in edges if edge.rising == way]) for way in (True, False)
    )

    def placed(at_s: Floats) -> tuple[Floats, Floats]:
        return clocks.in_stream(box.to_host(at_s), box.error_s(at_s) + notes[0].resolution_s)

    return rising_s, falling_s, placed


def _traced(journal: Journal, clocks: Clocks, line: Line, find: _Find) -> _Sensed:
    if not ((adc := clocks.adc) and (card := journal.header.card)):
        return _NOTHING
    signal, sfreq, first_s = traced_signal(journal, line)

    def placed(at_s: Floats) -> tuple[Floats, Floats]:
        errors_s = adc.error_s(first_s + at_s) + card.input_error_s + 1 / sfreq
        return clocks.in_stream(adc.to_host(first_s + at_s), errors_s)

    return *find(signal, sfreq), placed
