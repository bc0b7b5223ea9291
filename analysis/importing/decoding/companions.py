"""The signals that are stored beside the EEG: markers, a counter and timestamps."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.importing.decoding import clock
from analysis.importing.decoding.breaks import joins_at, with_joins
from analysis.importing.decoding.channels import is_other_signal, listing
from analysis.importing.decoding.triggers import (
    SENSOR,
    Trigger,
    code_name,
    decode,
    looks_like_markers,
    merged,
)
from analysis.importing.request import Request
from analysis.importing.source import BLOCK_VALUES, after_gaps
from analysis.signals.events import Event

INTERPOLATED = "BAD_interpolated"

# Labels in lower case, without "EEG." and without anything but letters and digits.
_ROLES = {
    "counter": r"counter|sample"
    r"|(sample|package|packet)(no|nr|num|number|count|counter|id|idx|index)",
    "time": r"(unix|lsl|eeg|elapsed|rel|relative)?(time|times|timestamps?|datetime|t)"
    r"(unix|lsl|elapsed)?(s|sec|secs|(milli|micro)?seconds|ms|msec|us)?|secs?|seconds|time[0-9]+hz",
    "trial": r"(trial|epoch|segment)(n|no|nr|num|number|id|idx|index)?",
    "interpolated": r"interpolated?",
    "hardware": r"markerhardware|hardwaremarker",
    "marker_index": r"markerindex",
    "marker": r"(marker|event|trigger|trig|trg|stim|stimulus|annotation|label)s?"
    r"([0-9]*|channel|column|codes?|id|in|label|marker|name|type|value|valueint)"
    r"|sti[0-9]*|status|elements",
    "pin": r"(digital|din|ttl)(in|input|channel)?[0-9]*(d[0-9]+)?|analogchannel[0-9]"
    r"|(photo(diode|sensor|cell)?|diode|lightsensor)[0-9]*",
}
_BIOSEMI_INPUTS = ("status", "trig1")  # the names in BioSemi's exports and LSL app
_EMOTIV_TYPE = "markertype"  # instant or interval, which the index also tells
_SPARE_INPUT = re.compile(
    r"aux|exg|trig|stim|mark|event(?! d)|label|photo|respons|sync", re.IGNORECASE
)
_CYTON_PIN = re.compile(r"\(D1[0-9]\)", re.IGNORECASE)
_MOST_SEARCHED = 32


@dataclass(frozen=True)
class Companion:
    label: str
    read: Callable[[int, int], Floats]  # called as (start, stop)
    n_samples: int  # an EDF signal may have a rate of its own
    is_port: bool = False  # the file calls it a trigger channel
    in_seconds: bool = False  # its values are known to be so
    words: Mapping[float, str] = field(default_factory=dict)  # the texts that values stand for


def role_of(label: str) -> str | None:
    key = _key(label)
    roles = (role for role, pattern in _ROLES.items() if re.fullmatch(pattern, key))
    return None if key == _EMOTIV_TYPE else next(roles, None)


def spare_signals(labels: Mapping[int, str]) -> list[int]:
    """Those of no known use, in which a lab may have put its markers."""
    return [
        number
        for number, label in labels.items()
        if role_of(label) is None and _key(label) != _EMOTIV_TYPE
        if _SPARE_INPUT.search(label) or SENSOR.search(label) or not is_other_signal(label)
    ][:_MOST_SEARCHED]


class Companions:
    def __init__(self, request: Request, signals: Sequence[Companion], n_samples: int) -> None:
        """`signals` are all that are not EEG, and `n_samples` is the EEG's length."""
        self._request, self._signals, self._n_samples = request, signals, n_samples
        self._roles = [
            "named" if request.names_markers(one.label) else role_of(one.label) for one in signals
        ]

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
        stamps, restarts = clock.unwound(stamps)
        rate = clock.measure_rate(stamps, clock.read_counter(self._counter(0, stop), restarts)[0])
        if rate is None:
            return None
        per_second = self._stamps_per_second(stamps, rate, expected_hz)
        return rate * per_second if per_second else None

    def timeline(
        self, sfreq: float, stated: Sequence[Event], pauses: dict[int, int] | None = None
    ) -> tuple[list[Event], dict[int, int]]:
        """All events with their onsets in the run, and the gaps.

        `stated` are the events that the file lists. Their onsets count its stored samples, unless
        the file states its `pauses` too.
        """
        gaps, joins = self._breaks(sfreq) if pauses is None else (pauses, [])
        marks = [*self._interpolated(sfreq), *joins_at(joins, sfreq)]
        if (listed := self._request.tables.events) is None:
            marks += self._markers(sfreq, stated)
        else:
            stated = merged(listed, [e for e in with_joins(stated) if e.marks_bad_signal], sfreq)
        if pauses is None:
            stated = after_gaps(stated, gaps, sfreq)
        return merged(stated, after_gaps(marks, gaps, sfreq), sfreq), gaps

    def _breaks(self, sfreq: float) -> tuple[dict[int, int], list[int]]:
        """The number of samples lost before each gap, and the samples that follow a join."""
        gaps: dict[int, int] = {}
        joins: list[int] = []
        if not any(map(self._first, ("counter", "time", "trial"))):
            return gaps, joins
        for start, stop in clock.stretches(self._n_samples):
            stamps, restarts = self._stamps(start, stop), self._new_trials(start, stop)
            if stamps is not None:
                stamps, in_time = clock.unwound(stamps)
                restarts = self._trust_times(restarts, in_time)
            places, turn = clock.read_counter(self._counter(start, stop), restarts)
            lost = np.diff(places, prepend=-1) - 1
            if stamps is not None and (rate := clock.measure_rate(stamps, places)):
                per_second = self._stamps_per_second(stamps, rate, sfreq)
                if per_second and 0.5 < rate * per_second / sfreq < 2:
                    places = clock.confirmed(stamps, places, rate, sfreq)
                    lost = np.diff(places, prepend=-1) - 1
                    found = clock.find_breaks(stamps / per_second, places, turn, sfreq)
                    lost[list(found.pauses)] += np.array([*found.pauses.values()], dtype=np.int64)
                    restarts += found.joins
            gaps |= {start + int(at): int(lost[at]) for at in np.flatnonzero(lost)}
            joins += [start + at for at in restarts]
        return gaps, joins

    def _new_trials(self, start: int, stop: int) -> list[int]:
        if (trial := self._first("trial")) is None:
            return []
        numbers = np.nan_to_num(trial.read(start, stop))
        changes = np.flatnonzero(np.diff(numbers)) + 1
        if np.mean(numbers == 0) > 0.9:  # only each trial's first row has its number
            changes = changes[numbers[changes] != 0]
        # A column called Epoch may also be a Unix time.
        is_time = numbers.max() > 1e9 or changes.size > numbers.size / 4
        return [] if is_time else changes.tolist()

    def _trust_times(self, new_trials: list[int], restarts: list[int]) -> list[int]:
        time = self._first("time")
        # OpenViBE's "Time:128Hz" comes with an Epoch that only counts blocks.
        if new_trials and not restarts and time and not _key(time.label).endswith("hz"):
            self._request.note(
                "it numbers trials, but its times run on, so no join was marked. "
                "To make events of the trials, name that column with --markers."
            )
        return restarts

    def _interpolated(self, sfreq: float) -> list[Event]:
        signal = self._first("interpolated")
        if signal is None or (steps := self._trigger(signal, sfreq).steps()) is None:
            return []
        changes = np.flatnonzero(np.diff(steps.values > 0.5, prepend=False, append=False))
        spans = (np.append(steps.starts, self._n_samples)[changes] / sfreq).reshape(-1, 2)
        return [Event(start, stop - start, INTERPOLATED) for start, stop in spans.tolist()]

    def _markers(self, sfreq: float, stated: Sequence[Event]) -> list[Event]:
        """The events in the marker signals. Their onsets do not yet allow for gaps."""
        events: list[Event] = []
        triggers, marked, others = [], [], {}
        unused = self._pins_in_other_use(sfreq)
        for number, (signal, role) in enumerate(zip(self._signals, self._roles, strict=True)):
            trigger = self._trigger(signal, sfreq)
            if role not in ("marker", "hardware", "pin", "named") and not signal.is_port:
                others[number] = signal.label
                continue
            if signal.label in unused:
                continue
            marked.append(trigger)
            if role == "hardware":
                events += [
                    replace(one, trial_type="hardware") for one in decode(self._request, [trigger])
                ]
            elif _key(signal.label) == "markervalueint" and (found := self._emotivs(trigger)):
                events += found
            # MNE gives EGI's events both as annotations and as a channel for each name.
            elif all(event.trial_type != signal.label for event in stated):
                triggers.append(trigger)
        events += decode(self._request, triggers)
        if all(event.marks_bad_signal for event in [*stated, *events]):
            idle = [
                one.label for one in marked if (steps := one.steps()) and steps.values.size == 1
            ]
            if idle:
                self._request.note(f"no marker was ever set in {listing(idle, 4)}.")
        self._point_out([self._signals[number] for number in spare_signals(others)], sfreq)
        return events

    def _pins_in_other_use(self, sfreq: float) -> list[str]:
        """A Cyton sends its accelerometer or analog inputs in the columns of its digital pins."""
        signals = zip(self._signals, self._roles, strict=True)
        pins = [one for one, role in signals if role == "pin" and _CYTON_PIN.search(one.label)]
        found = (self._trigger(pin, sfreq).steps() for pin in pins)
        if all(steps and np.unique(steps.values).size <= 2 for steps in found):
            return []
        self._request.note(
            "its digital pins hold more than on and off, as outside digital mode, so they gave no "
            "events. To read one anyway, name it with --markers."
        )
        return [pin.label for pin in pins]

    def _point_out(self, spare: Sequence[Companion], sfreq: float) -> None:
        triggers = (self._trigger(signal, sfreq) for signal in spare)
        openings = (replace(one, n_samples=min(one.n_samples, BLOCK_VALUES)) for one in triggers)
        if labels := [one.label for one in openings if looks_like_markers(one)]:
            self._request.note(
                f"{listing(labels, 8)} may hold markers, but gave no events because the label "
                f'does not say so. To read them, add --markers "{listing(labels[:1])}".'
            )

    def _emotivs(self, trigger: Trigger) -> list[Event]:
        """Emotiv's markers as events. A marker's index appears again where its interval ends."""
        column, sfreq = self._first("marker_index"), trigger.sfreq
        indices = column and self._trigger(column, sfreq).steps()
        if not indices or not (values := trigger.steps()):
            return []
        events: list[Event] = []
        opened: dict[float, int] = {}
        for start, index in zip(indices.starts.tolist(), indices.values.tolist(), strict=True):
            if abs(index) in opened:
                begun = events[place := opened.pop(abs(index))]
                events[place] = replace(begun, duration=start / sfreq - begun.onset)
            elif index:
                opened[abs(index)] = len(events)
                value = values.values[np.searchsorted(values.starts, start, side="right") - 1]
                events.append(Event(start / sfreq, 0, trigger.words.get(value, code_name(value))))
        return events

    def _trigger(self, signal: Companion, sfreq: float) -> Trigger:
        key = _key(signal.label)
        style: Literal["column", "port", "status", "queue"] = "port" if signal.is_port else "column"
        if key in _BIOSEMI_INPUTS and not signal.words:
            style = "status"
        elif key == "markerchannel":
            style = "queue"
        return Trigger(
            label=signal.label,
            read=signal.read,
            n_samples=signal.n_samples,
            sfreq=sfreq * (signal.n_samples / self._n_samples),
            style=style,
            is_generic=role_of(signal.label) == "marker",
            words=signal.words,
        )

    def _first(self, role: str) -> Companion | None:
        found = (one for one, its in zip(self._signals, self._roles, strict=True) if its == role)
        return next((one for one in found if one.n_samples == self._n_samples), None)

    def _counter(self, start: int, stop: int) -> Floats:
        signal = self._first("counter")
        counter = np.zeros(stop - start) if signal is None else signal.read(start, stop)
        return _bridged(counter) if np.isfinite(counter).any() else np.zeros(stop - start)

    def _stamps(self, start: int, stop: int) -> Floats | None:
        if (time := self._first("time")) is None:
            return None
        stamps = time.read(start, stop)
        if _key(time.label) == "timestamps":  # Emotiv splits s and ms
            for signal in self._signals:
                if _key(signal.label) == "timestampms" and signal.n_samples == time.n_samples:
                    stamps = stamps + signal.read(start, stop) / 1000
        if np.nanmedian(stamps) > 1e9:  # among Unix times, zero means none
            stamps = np.where(stamps == 0, np.nan, stamps)
        return _bridged(stamps) if np.isfinite(stamps).any() else None

    def _stamps_per_second(
        self, stamps: Floats, rate: float, expected_hz: float | None
    ) -> float | None:
        """Guess how many timestamp units make a second. `rate` is in samples per such unit."""
        if (time := self._first("time")) is None or time.in_seconds:
            return 1.0
        scales: Sequence[float] = (1.0, 1e3, 1e6, 1e9)
        if expected_hz and (fit := [s for s in scales if clock.agree(rate * s, expected_hz)]):
            return fit[0]
        # Since 1970 there have been between 1e9 and 1e10 seconds.
        if dated := [scale for scale in scales if 1e9 <= np.median(stamps) / scale < 1e10]:
            return dated[0]
        if (key := _key(time.label)).endswith(("us", "microseconds")):
            return 1e6
        if key.endswith(("ms", "msec", "milliseconds")):
            return 1e3
        if rate > 20:
            return 1.0
        # Steps of one are as likely to count samples as milliseconds.
        return 1e3 if 0.06 < rate < 0.95 and clock.usual_rate(rate * 1e3) else None


def _key(label: str) -> str:
    return re.sub(r"^eeg\.|[^a-z0-9]", "", label.strip().lower())


def _bridged(values: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(values.size), known, values[known]))
