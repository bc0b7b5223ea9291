"""The pulses that each sensor saw, placed in the EEG."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calibration.profile import NO_DELAY, Delay
from drivers.arrays import Floats
from drivers.boxes.interface import Line
from rig.journal.notes import TRACE_HZ, BoxReadings, Header, Trace
from rig.journal.records import Journal
from rig.timing.clocks import Clocks
from rig.timing.pulses import find_edges, find_pulses
from rig.timing.stream import Stream, filled_blocks

_Pulses = tuple[Floats, Floats, Floats]  # as in `Witness`
_NO_PULSES = np.empty(0), np.empty(0), np.empty(0)


@dataclass(frozen=True)
class Witness:
    name: Literal["amplifier", "box", "card"]
    resolution_s: float
    onsets_s: Floats
    errors_s: Floats
    lengths_s: Floats


def list_witnesses(
    journal: Journal, clocks: Clocks, line: Line, n_pulses: int
) -> Iterator[Witness]:
    """Each sensor that is wired to the line, even one that saw nothing."""
    wiring, stream = journal.header.wiring, clocks.stream
    if line in wiring.amplifier_inputs:
        yield Witness("amplifier", 1 / stream.sfreq, *_sampled(journal, stream, line, n_pulses))
    if line in wiring.box_lines:
        resolution_s = max((one.resolution_s for one in journal.notes_of(BoxReadings)), default=0)
        yield Witness("box", resolution_s, *_stamped(journal, clocks, line))
    if line in wiring.card_lines:
        yield Witness("card", 1 / TRACE_HZ, *_traced(journal, clocks, line, n_pulses))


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


def _sampled(journal: Journal, stream: Stream, line: Line, n_pulses: int) -> _Pulses:
    name = journal.header.wiring.amplifier_inputs[line]
    if isinstance(name, str):
        edges_s = find_edges(channel_signal(journal, stream, name), stream.sfreq, n_pulses)
        starts_s, lengths_s = find_pulses(*edges_s)
        return starts_s, 1 / stream.sfreq + _blind_s(stream, starts_s), lengths_s
    (starts_s, lengths_s), lead = input_pulses(stream, name), _trigger_lead(journal.header)
    errors_s = 0.5 / stream.sfreq + _blind_s(stream, starts_s) + lead.error_s
    return starts_s + lead.seconds, errors_s, lengths_s


def input_pulses(stream: Stream, number: int) -> tuple[Floats, Floats]:
    """The pulses on one trigger input. Each edge came at some time since the sample before."""
    bit = stream.triggers.masked(1 << number - 1)
    times_s, high = (bit.samples[1:] - 0.5) / stream.sfreq, bit.values[1:] > 0
    return find_pulses(times_s[high], times_s[~high])


def _stamped(journal: Journal, clocks: Clocks, line: Line) -> _Pulses:
    if not clocks.box:
        return _NO_PULSES
    notes = journal.notes_of(BoxReadings)
    edges = [edge for note in notes for edge in note.edges if edge.line == line]
    rising_s, falling_s = (
        np.sort([edge.device_s for edge in edges if edge.rising == way]) for way in (True, False)
    )
    starts_s, lengths_s = find_pulses(rising_s, falling_s)
    errors_s = clocks.box.error_s(starts_s) + notes[0].resolution_s
    return *clocks.in_stream(clocks.box.to_host(starts_s), errors_s), lengths_s


def _traced(journal: Journal, clocks: Clocks, line: Line, n_pulses: int) -> _Pulses:
    if not (clocks.adc and (card := journal.header.card)):
        return _NO_PULSES
    signal, sfreq, first_s = traced_signal(journal, line)
    starts_s, lengths_s = find_pulses(*find_edges(signal, sfreq, n_pulses))
    errors_s = clocks.adc.error_s(first_s + starts_s) + card.input_error_s + 1 / sfreq
    return *clocks.in_stream(clocks.adc.to_host(first_s + starts_s), errors_s), lengths_s
