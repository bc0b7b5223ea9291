"""Where in a recording the samples are taken."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from math import floor, inf

import numpy as np

from analysis.computing.arrays import Bools, Floats
from analysis.signals.eeg import Eeg
from analysis.signals.events import PAUSE, Event

WINDOW = "window"  # the kind of a sample that no marker placed

_ROUNDING_S = 1e-6
# Measured onsets and durations are a frame or some parts per million from the planned ones.
_SLACK_S = 0.05


@dataclass(frozen=True)
class Features:
    """One row for each sample: a probe, or an example for enrolment."""

    values: Floats
    events: Sequence[Event]  # where each begins, and of what kind it is
    usable: Bools


NO_FEATURES = Features(np.empty(0), (), np.empty(0, dtype=bool))


@dataclass(frozen=True)
class Stretch:
    """Some enrolment EEG, whose samples are read only if they are asked for."""

    subject: str
    start_s: float
    stop_s: float
    events: tuple[Event, ...]
    load: Callable[[], Eeg]


@dataclass(frozen=True)
class Sampling:
    """The user's --window and --event, or the markers that a verifier chose for itself."""

    window_s: float | None = None
    events: tuple[str, ...] = ()
    detail: tuple[str, float] | None = None  # a column of events.tsv, and the value it must have
    quiet: bool = False  # the events are pauses: samples fill them, and never run past their ends
    last_s: float = inf  # only so much of the end of each pause is used
    apart: bool = False  # one recording both trains and tests, so its samples may share nothing

    def select(self, events: Iterable[Event]) -> list[Event]:
        named = [event for event in events if event.trial_type in self.events]
        if self.detail is None:
            return named
        return [event for event in named if number_in(event, self.detail[0]) == self.detail[1]]

    def trials(self, stretch: Stretch | Eeg, seconds: float) -> list[Event]:
        """The responses that do not overlap, so that no EEG can both train and test."""
        found: list[Event] = []
        for event in self.responses(stretch, seconds):
            if not found or event.onset >= found[-1].onset + seconds - _slack_s(seconds):
                found.append(event)
        return found

    def responses(self, stretch: Stretch | Eeg, seconds: float) -> list[Event]:
        """One for each marker with `seconds` of EEG after it."""
        if self.quiet or not self.events:
            return self.windows(stretch, seconds)
        first_s, last_s = stretch.start_s - _ROUNDING_S, stretch.stop_s - seconds + _ROUNDING_S
        found = [event for event in self.select(stretch.events) if first_s <= event.onset <= last_s]
        return _unpaused(found, stretch, seconds)

    def windows(self, stretch: Stretch | Eeg, seconds: float) -> list[Event]:
        """Windows that begin at the markers, fill long ones, and do not overlap."""
        if not self.events:
            whole = tile(stretch.start_s, stretch.stop_s, seconds)
            return _unpaused([Event(at_s, seconds, WINDOW) for at_s in whole], stretch, seconds)
        slack_s, found = _slack_s(seconds), []
        free_s, last_s = stretch.start_s - _ROUNDING_S, stretch.stop_s - seconds + _ROUNDING_S
        for event in self.select(stretch.events):
            start_s, stop_s = event.onset, event.onset + max(event.duration, seconds)
            if self.quiet and event.duration:
                stop_s = event.onset + event.duration
                start_s = max(start_s, stop_s - max(self.last_s, seconds))
            for onset_s in tile(start_s, min(stop_s, stretch.stop_s) + slack_s, seconds):
                if free_s <= onset_s <= last_s:
                    found.append(replace(event, onset=onset_s))
                    free_s = onset_s + seconds - slack_s
        return _unpaused(found, stretch, seconds)

    def room_s(self, stretches: Sequence[Stretch]) -> float:
        """The usual time from a marker to the next one, or to the end of the EEG."""
        gaps_s = [
            np.diff([*np.unique(onsets_of(self.responses(stretch, _SLACK_S))), stretch.stop_s])
            for stretch in stretches
            if self.events
        ]
        every = np.concatenate([np.empty(0), *gaps_s])
        return floor(round(float(np.median(every)) * 100, 1)) / 100 if every.size else inf


def _unpaused(samples: list[Event], stretch: Stretch | Eeg, seconds: float) -> list[Event]:
    """Nobody sits still in a pause, so leave out its samples. They are no failed attempts."""
    for pause in (event for event in stretch.events if event.trial_type == PAUSE):
        first_s, last_s = pause.onset - seconds + _slack_s(seconds), pause.onset + pause.duration
        samples = [one for one in samples if not first_s < one.onset < last_s - _slack_s(seconds)]
    return samples


def _slack_s(seconds: float) -> float:
    return min(_SLACK_S, 0.05 * seconds)


def tile(start_s: float, stop_s: float, seconds: float) -> list[float]:
    """Onsets of as many adjoining windows as fit."""
    return [start_s + seconds * n for n in range(floor((stop_s - start_s + _ROUNDING_S) / seconds))]


def onsets_of(events: Iterable[Event]) -> Floats:
    return np.array([event.onset for event in events], dtype=np.float64)


def number_in(event: Event, column: str) -> float | None:
    try:
        return float(event.details[column])
    except (KeyError, ValueError):
        return None
