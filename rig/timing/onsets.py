"""Choosing each event's onset: the rows of events.tsv."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.for_rig.study import Event
from rig.journal.notes import Cue, CueEnd, Details, Response, Window
from rig.journal.records import Journal
from rig.timing.clocks import Clocks
from rig.timing.delivery import as_played, as_shown
from rig.timing.estimates import Estimate, Evidence, gather_evidence
from rig.timing.stream_events import list_operator_events, list_stream_events

_MIN_TO_CALIBRATE = 10


class _Lag(NamedTuple):
    seconds: float
    error_s: float
    predicted_error_s: float  # the usual one, which the lag makes up for


@dataclass(frozen=True, kw_only=True)
class CuedEvent(Event):
    """An event of the protocol's, and not of the amplifier's stream."""

    cue: Cue

    @property
    def has_sensed_edge(self) -> bool:
        return any(f"onset_{name}" in self.details for name in ("amplifier", "box", "card"))

    @property
    def was_sensed(self) -> bool:
        return self.has_sensed_edge or "onset_microphone" in self.details


def list_events(journal: Journal, clocks: Clocks) -> list[Event]:
    evidence, stream = gather_evidence(journal, clocks), clocks.stream
    ends = {note.number: note for note in journal.notes_of(CueEnd)}
    responses = {note.number: note for note in journal.notes_of(Response)}
    windows = journal.notes_of(Window)
    lags = {line: _usual_lag(evidence, line) for line in ("light", "sound")}
    markers_s, events = dict(stream.markers_s), list[Event]()
    for one in evidence:
        cue, end = one.cue, ends.get(one.cue.number)
        source, best = _choose(one, lags.get(cue.medium or ""))
        seconds = end.time_s - cue.time_s if end else cue.planned_s
        details = cue.details | (end.details if end else {}) | _comparisons(one, markers_s)
        if cue.medium == "light" and (screen := journal.header.screen):
            details |= as_shown(one, seconds, screen.refresh_hz, windows)
        elif cue.medium == "sound":
            details = as_played(one, details, journal.header, clocks)
        if response := responses.get(cue.number):
            details |= _timed(response, best, clocks)
        if best.onset_s < stream.seconds:
            duration = min(seconds, stream.seconds - best.onset_s)
            row = best.onset_s, duration, cue.trial_type, source, best.error_s, details
            events.append(CuedEvent(*row, cue=cue))
    ours = {one.code_place for one in evidence if one.code_place is not None}
    events += list_operator_events(journal, clocks)
    return events + list_stream_events(journal.header, stream, ours)


def _timed(response: Response, onset: Estimate, clocks: Clocks) -> Details:
    at_s, error_s = clocks.in_stream(response.time_s, response.error_s)
    return {
        "response": response.response,
        "response_time": float(at_s - onset.onset_s),
        "response_time_error": float(error_s + onset.error_s),
    }


def _choose(one: Evidence, usual_lag: _Lag | None) -> tuple[str, Estimate]:
    """Take the sensed onset with the smallest error, or the predicted one if none was sensed."""
    options = [
        ("amplifier" if name == "amplifier" else "sensor", found)
        for name, found in one.measured.items()
    ]
    if not options and usual_lag:
        error_s = usual_lag.error_s + max(0.0, one.predicted.error_s - usual_lag.predicted_error_s)
        options = [("device", Estimate(one.predicted.onset_s + usual_lag.seconds, error_s))]
    if one.triggered:
        options.append(("amplifier", one.triggered))
    fallback = "device" if one.calibrated else "software", one.predicted
    return min(options, key=lambda option: option[1].error_s, default=fallback)


def _usual_lag(evidence: list[Evidence], line: str) -> _Lag | None:
    """The lag that the sensors saw in this run, by which a missed stimulus is placed."""
    seen = [one for one in evidence if one.cue.medium == line and one.measured]
    if len(seen) < _MIN_TO_CALIBRATE:
        return None
    onsets_s, errors_s = np.array([_choose(one, None)[1] for one in seen]).T
    lags_s = onsets_s - [one.predicted.onset_s for one in seen]
    lag_s = np.median(lags_s)
    error_s = np.percentile(np.abs(lags_s - lag_s) + errors_s, 99)
    return _Lag(*map(float, (lag_s, error_s, np.median([one.predicted.error_s for one in seen]))))


def _comparisons(one: Evidence, markers_s: dict[int, float]) -> Details:
    onsets: Details = {f"onset_{name}": found.onset_s for name, found in one.measured.items()}
    onsets["onset_predicted"] = one.predicted.onset_s
    if one.cue.medium == "light" and one.pulse_s:
        onsets["pulse_duration"] = one.pulse_s
    if one.triggered:
        onsets["onset_trigger"] = one.triggered.onset_s
    if one.cue.number in markers_s:
        onsets["onset_marker"] = markers_s[one.cue.number]
    return onsets
