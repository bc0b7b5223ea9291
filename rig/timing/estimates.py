"""Every estimate of each cue's onset, in stream time."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple, get_args

import numpy as np

from calibration.profile import NO_DELAY, Delay
from drivers.arrays import Floats
from drivers.boxes.interface import Line
from rig.journal.notes import Cue, Header, Heard
from rig.journal.records import Journal
from rig.stimuli.soundtrack import TONE_RAMP_S
from rig.timing.clocks import UNCALIBRATED, Clocks
from rig.timing.codes import rises_and_falls
from rig.timing.matching import match_edges
from rig.timing.witnesses import Edges, list_codes, list_witnesses

SENDING_S = 0.003  # a USB frame, and a few bytes on the wire
_LONGEST_PULSE_S = 0.3  # beyond it, the sensor missed the end
_MAX_SPREAD_S = 0.03  # a steady tone fits anywhere


class Estimate(NamedTuple):
    onset_s: float
    error_s: float


@dataclass
class Evidence:
    cue: Cue
    predicted: Estimate  # from the flip or DAC time
    calibrated: bool
    triggered: Estimate | None = None  # the same, from where its trigger lies in the EEG
    code_place: int | None = None  # of that trigger in `list_codes`
    measured: dict[str, Estimate] = field(default_factory=dict)  # by witness
    pulse_s: float | None = None  # how long a sensor saw it
    pulse_error_s: float = 0.0
    watched: bool = False  # a sensor should have seen it
    heard: list[Heard] = field(default_factory=list)


def gather_evidence(journal: Journal, clocks: Clocks) -> list[Evidence]:
    evidence = [_predicted(cue, journal.header, clocks) for cue in journal.notes_of(Cue)]
    evidence = [one for one in evidence if one.predicted.onset_s < clocks.stream.seconds]
    for line in get_args(Line):
        _add_edges([one for one in evidence if one.cue.medium == line], journal, clocks, line)
    _add_triggers([one for one in evidence if one.cue.sent_s is not None], journal.header, clocks)
    heard = defaultdict(list)
    for note in journal.notes_of(Heard):
        heard[note.number].append(note)
    for one in evidence:
        one.heard = heard[one.cue.number]
        _add_microphone(one, journal.header, clocks)
    return evidence


def _predicted(cue: Cue, header: Header, clocks: Clocks) -> Evidence:
    host_s, error_s, calibrated = _on_host(cue, header, clocks)
    return Evidence(cue, Estimate(*map(float, clocks.in_stream(host_s, error_s))), calibrated)


def _on_host(cue: Cue, header: Header, clocks: Clocks) -> tuple[float, float, bool]:
    """When the stimulus should have come, the error, and whether its latency is calibrated."""
    latency = cue.latency(header.profile)
    delay = latency or (UNCALIBRATED if cue.medium else NO_DELAY)
    host_s, error_s = cue.time_s, delay.error_s
    if cue.frame is not None and clocks.dac and header.card:
        host_s = float(clocks.dac.to_host(cue.frame / header.card.rate))
        error_s += float(clocks.dac.error_s(cue.frame / header.card.rate))
        error_s += clocks.sound_doubt_s(cue.frame / header.card.rate)
    return host_s + delay.seconds, error_s, latency is not None


def _add_triggers(evidence: list[Evidence], header: Header, clocks: Clocks) -> None:
    """Add the onset that each trigger gives: its sample, plus the stimulus's latency."""
    if not (evidence and (codes := list_codes(header, clocks.stream))):
        return
    sent_s = np.array([one.cue.sent_s for one in evidence])
    places, _ = match_edges(clocks.in_stream(sent_s, 0)[0], np.array(codes)[:, 1])
    for one, place, at_s in zip(evidence, places, sent_s, strict=True):
        code, onset_s, error_s = codes[place]
        sent = int(one.cue.details["value"]) & header.wiring.code_mask
        if place >= 0 and (code == sent or header.stream.one_trigger_input):
            host_s, latency_error_s, _ = _on_host(one.cue, header, clocks)
            half_s = 0.5 / clocks.stream.sfreq  # it rose at some time since the sample before
            error_s += latency_error_s + SENDING_S - half_s
            one.triggered = Estimate(float(onset_s - half_s + host_s - at_s), error_s)
            one.code_place = int(place)


def _add_edges(evidence: list[Evidence], journal: Journal, clocks: Clocks, line: Line) -> None:
    rises = [one for one in evidence if one.cue.has_edge]
    falls = [one for one in evidence if one.cue.bit == 0]
    lead = _lead(journal.header, line)
    for witness in list_witnesses(journal, clocks, line, _expected_s(rises)) if rises else ():
        up, down = (
            rises_and_falls(witness, _expected_s(rises), _expected_s(falls))
            if falls
            else (witness.starts, None)
        )
        if down:
            _add_witness(falls, witness.name, down, lead)
        for one, edge in _add_witness(rises, witness.name, up, lead) if up else ():
            if one.cue.bit is None and up is witness.starts:
                length_s = float(witness.lengths_s[edge])
                one.pulse_s = length_s if length_s < _LONGEST_PULSE_S else None
                one.pulse_error_s = 2 * witness.resolution_s


def _add_witness(
    evidence: list[Evidence], name: str, edges: Edges, lead: Delay
) -> list[tuple[Evidence, int]]:
    """Returns the stimuli that it timed better than any sensor so far, each with its edge."""
    onsets_s, best = edges.times_s + lead.seconds, []
    matched = match_edges(_expected_s(evidence), onsets_s)
    for one, edge, doubt_s in zip(evidence, *matched, strict=True):
        one.watched = True
        if edge >= 0:
            error_s = float(edges.errors_s[edge] + lead.error_s + doubt_s)
            one.measured[name] = Estimate(float(onsets_s[edge]), error_s)
            if min(found.error_s for found in one.measured.values()) == error_s:
                best.append((one, int(edge)))
    return best


def _expected_s(evidence: list[Evidence]) -> Floats:
    return np.array([one.predicted.onset_s for one in evidence])


def _lead(header: Header, line: Line) -> Delay:
    """The delay from a sensor's edge to the stimulus at the eye or the ear."""
    if line == "sound":
        return header.wiring.sync_travel or Delay(seconds=0.0, error_s=TONE_RAMP_S)
    # Most screens are scanned from the top, but not all, so this only widens the bound.
    frames = abs(header.wiring.patch_height - 0.5)
    return Delay(seconds=0.0, error_s=frames / header.screen.refresh_hz if header.screen else 0.0)


def _add_microphone(one: Evidence, header: Header, clocks: Clocks) -> None:
    if not (one.heard and clocks.adc and (card := header.card)):
        return
    first = one.heard[0]
    if first.frame is not None and (spread_s := first.spread_frames / card.rate) < _MAX_SPREAD_S:
        at_s = first.frame / card.rate
        error_s = clocks.adc.error_s(at_s) + card.input_error_s + spread_s
        error_s += clocks.sound_doubt_s(at_s)
        found = Estimate(*map(float, clocks.in_stream(clocks.adc.to_host(at_s), error_s)))
        # A sound cannot arrive before it is played. That match was an earlier sound like it.
        if found.onset_s + found.error_s > one.predicted.onset_s - one.predicted.error_s:
            one.measured["microphone"] = found
