"""The signals that headsets store beside the EEG: markers, a counter and timestamps."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.importing.decoding import clock
from analysis.importing.decoding.triggers import (
    Steps,
    code_name,
    find_steps,
    has_idle_inputs,
    marker_events,
    queued_events,
    trigger_events,
)
from analysis.importing.request import Request
from analysis.importing.source import block_bounds
from analysis.signals.events import Event

INTERPOLATED = "BAD_interpolated"

# Labels in lower case, without "EEG." and without anything but letters and digits.
_ROLES = {
    "counter": r"counter|sampleindex|(package|packet)(num|number|counter)",
    "time": r"(unix|lsl)?(time|times|timestamps?|datetime|t)(s|sec|secs|seconds|ms|msec|us)?|secs?"
    r"|seconds|time[0-9]+hz",
    "interpolated": r"interpolated?",
    "hardware": r"markerhardware|hardwaremarker",
    "marker_index": r"markerindex",
    "marker": r"(marker|event|trigger|trig|stim|stimulus|annotation|label)s?"
    r"([0-9]*|channel|code|id|type|value|valueint)|sti[0-9]+|status|elements",
}
_BIOSEMI_INPUTS = ("status", "trig1")  # the names in BioSemi's exports and LSL app
_EMOTIV_TYPE = "markertype"  # instant or interval, which the index also tells

# Called as (signal number, start, stop), it returns that signal's values.
ReadOne = Callable[[int, int, int], Floats]


def role_of(label: str) -> str | None:
    key = _key(label)
    roles = (role for role, pattern in _ROLES.items() if re.fullmatch(pattern, key))
    return None if key == _EMOTIV_TYPE else next(roles, None)


class Companions:
    def __init__(
        self, request: Request, labels: dict[int, str], read: ReadOne, n_samples: int
    ) -> None:
        """`labels` has the signals that are not EEG, by their number."""
        self._request, self._labels, self._read, self._n_samples = request, labels, read, n_samples
        self._roles = {number: role_of(label) for number, label in labels.items()}

    def measured_sfreq(self, expected_hz: float | None) -> float | None:
        """The sample rate in hertz according to the timestamps, or None if they do not tell."""
        stop = min(self._n_samples, clock.STRETCH)
        stamps = self._stamps(0, stop)
        if stamps is None:
            return None
        if np.sum(np.diff(stamps) < 0) > 2 * np.sum(np.diff(stamps) > 0) + 2:
            raise StudyError(
                f"The times in {self._request.path} run backward. Sort its rows, earliest first."
            )
        rate = clock.measure_rate(stamps, clock.read_counter(self._counter(0, stop))[0])
        if rate is None:
            return None
        per_second = self._stamps_per_second(stamps, rate, expected_hz)
        return rate * per_second if per_second else None

    def gaps(self, sfreq: float) -> dict[int, int]:
        gaps: dict[int, int] = {}
        if self._first("counter") is None and self._first("time") is None:
            return gaps
        for start, stop in clock.stretches(self._n_samples):
            places, turn = clock.read_counter(self._counter(start, stop))
            lost = np.diff(places, prepend=-1) - 1
            stamps = self._stamps(start, stop)
            if stamps is not None and (rate := clock.measure_rate(stamps, places)):
                per_second = self._stamps_per_second(stamps, rate, sfreq)
                if per_second and 0.5 < rate * per_second / sfreq < 2:
                    places = clock.confirmed(stamps, places, rate, sfreq)
                    lost = np.diff(places, prepend=-1) - 1
                    pauses = clock.find_pauses(self._request, stamps / per_second, places, turn)
                    lost[list(pauses)] += np.array(list(pauses.values()), dtype=np.int64)
            gaps |= {start + int(at): int(lost[at]) for at in np.flatnonzero(lost)}
        return gaps

    def events(self, sfreq: float) -> list[Event]:
        """The events in the marker signals. Their onsets do not yet allow for gaps."""
        events: list[Event] = []
        for number, role in self._roles.items():
            if role not in ("marker", "hardware", "interpolated"):
                continue
            key = _key(self._labels[number])
            if (steps := self._steps(number)) is None:
                self._request.note(f"{self._labels[number]} changes too often to be markers.")
            elif role == "interpolated":
                edges = np.append(steps.starts, self._n_samples)[
                    np.flatnonzero(np.diff(steps.values > 0.5, prepend=False, append=False))
                ]
                spans = (edges / sfreq).reshape(-1, 2).tolist()
                events += [Event(start, stop - start, INTERPOLATED) for start, stop in spans]
            elif role == "hardware":
                events += [replace(e, trial_type="hardware") for e in marker_events(steps, sfreq)]
            elif has_idle_inputs(steps) or (key in _BIOSEMI_INPUTS and steps.values.max() < 2**32):
                events += trigger_events(self._request, steps, sfreq)
            elif key == "markerchannel":
                events += queued_events(steps, sfreq)
            elif key == "markervalueint":
                events += self._emotiv_events(number, steps, sfreq)
            else:
                events += marker_events(steps, sfreq)
        return events

    def _emotiv_events(self, number: int, values: Steps, sfreq: float) -> list[Event]:
        """Emotiv's markers as events. A marker's index appears again where its interval ends."""
        column = self._first("marker_index")
        indices = None if column is None else self._steps(column)
        if indices is None or not indices.values.any():
            return marker_events(values, sfreq)
        events: list[Event] = []
        opened: dict[float, int] = {}
        for start, index in zip(indices.starts.tolist(), indices.values.tolist(), strict=True):
            if abs(index) in opened:
                begun = events[place := opened.pop(abs(index))]
                events[place] = replace(begun, duration=start / sfreq - begun.onset)
            elif index:
                opened[abs(index)] = len(events)
                value = values.values[np.searchsorted(values.starts, start, side="right") - 1]
                events.append(Event(start / sfreq, 0.0, code_name(value)))
        return events

    def _steps(self, number: int) -> Steps | None:
        return find_steps(self._read(number, *part) for part in block_bounds(self._n_samples, 4))

    def _first(self, role: str) -> int | None:
        return next((number for number in self._roles if self._roles[number] == role), None)

    def _counter(self, start: int, stop: int) -> Floats:
        number = self._first("counter")
        counter = np.zeros(stop - start) if number is None else self._read(number, start, stop)
        return _bridged(counter) if np.isfinite(counter).any() else np.zeros(stop - start)

    def _stamps(self, start: int, stop: int) -> Floats | None:
        keys = {_key(label): number for number, label in self._labels.items()}
        if (number := self._first("time")) is None:
            return None
        stamps = self._read(number, start, stop)
        if keys.get("timestamps") == number and "timestampms" in keys:  # Emotiv splits s and ms
            stamps = stamps + self._read(keys["timestampms"], start, stop) / 1000
        return _bridged(stamps) if np.isfinite(stamps).any() else None

    def _stamps_per_second(
        self, stamps: Floats, rate: float, expected_hz: float | None
    ) -> float | None:
        """Guess how many timestamp units make a second. `rate` is in samples per such unit."""
        scales: Sequence[float] = (1.0, 1e3, 1e6, 1e9)
        if expected_hz and (fit := [s for s in scales if clock.agree(rate * s, expected_hz)]):
            return fit[0]
        # Since 1970 there have been between 1e9 and 1e10 seconds.
        if dated := [scale for scale in scales if 1e9 <= np.median(stamps) / scale < 1e10]:
            return dated[0]
        key = _key(self._labels[self._first("time") or 0])
        if key.endswith(("ms", "msec", "us")):
            return 1e6 if key.endswith("us") else 1e3
        if rate > 20:
            return 1.0
        # Steps of one are as likely to count samples as milliseconds.
        return 1e3 if 0.06 < rate < 0.95 and clock.usual_rate(rate * 1e3) else None


def _key(label: str) -> str:
    return re.sub(r"^eeg\.|[^a-z0-9]", "", label.strip().lower())


def _bridged(values: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(values.size), known, values[known]))
