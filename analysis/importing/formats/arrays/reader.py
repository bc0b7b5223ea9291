"""A recording that a script saved as variables: the samples, their rate, labels and markers."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.errors import StudyError
from analysis.importing.decoding.channels import (
    EEG,
    SKIP,
    eeg_channels,
    is_other_signal,
    listing,
    numbered_labels,
)
from analysis.importing.decoding.clock import clock_role
from analysis.importing.decoding.triggers import code_name
from analysis.importing.formats.arrays.finding import field_of, find_samples, key_of
from analysis.importing.formats.arrays.variables import Variables, load_variables
from analysis.importing.request import Request
from analysis.importing.source import Read, Source
from analysis.importing.stored import Stored, as_source
from analysis.importing.units import split_unit, volts_per

# Names in lower case, without anything but letters and digits.
_RATE = re.compile(
    r"(eeg)?(fs|sf|sr|sfreq|srate|fsample|(s(amp|ample|ampling))(rate|freq|frequency))(hz|eeg)?"
)
_PERHAPS_RATE = ("rate", "freq", "frequency", "hz")
_LABELS = re.compile(r"(?!.*(type|unit|ref)).*(label|chname|chan|electrode|clab|column).*|names?")
_MARKERS = re.compile(r"(?<!ur)event|mark|mrk|trig|stim|onset|annot|(^|\.)(trials?|y)$", re.I)
_JUDGED_SAMPLES = 10_000


def open_arrays(request: Request) -> Source:
    found = find_samples(request, load_variables(request))
    request.check_channel_count(len(found.signals))
    rows, others = list(found.signals), found.others
    labels = found.labels or _stated_labels(others, len(rows))
    given = request.hints.channels or ()
    if not labels and len(given) == len(rows):
        labels = list(given)
        eeg = [
            n for n in given if not (n == SKIP or is_other_signal(n) or request.names_markers(n))
        ]
        request = replace(request, hints=replace(request.hints, channels=eeg or None))
    labels = labels or _guessed_labels(request, others, rows)
    units = [split_unit(label)[1] or _unit(others) for label in labels]
    labels, n_signals = [split_unit(label)[0] for label in labels], len(rows)
    for name, value in others.items():
        if not isinstance(value, list) and value.shape == rows[0].shape:
            rows.append(value)
            labels.append(field_of(name))

    def reader(chosen: list[int]) -> Read:
        return lambda start, stop: np.array([rows[row][start:stop] for row in chosen], np.float64)

    stored = Stored(
        file=request.path,
        sfreq=_rate(request, others),
        n_samples=rows[0].size,
        reader=reader,
        labels=labels,
        kinds=[EEG] * n_signals + ["misc"] * (len(rows) - n_signals),
        units=units + [""] * (len(rows) - n_signals),
        marks=_marks(request, others, rows[0].size),
    )
    return as_source(request, stored)


def _stated_labels(others: Variables, count: int) -> list[str]:
    lists = {
        name: value if len(value) == count else re.split(r"[,;]\s*|\s+", value[0])
        for name, value in others.items()
        if isinstance(value, list) and len(value) in (1, count)
    }
    fitting = {name: labels for name, labels in lists.items() if len(labels) == count}
    named = [labels for name, labels in fitting.items() if _LABELS.fullmatch(key_of(name))]
    placed = [labels for labels in [*named, *fitting.values()] if eeg_channels(labels)]
    return next((labels for labels in [*placed, *named] if len(set(labels)) > count / 2), [])


def _guessed_labels(request: Request, others: Variables, rows: list[Any]) -> list[str]:
    """Labels for a matrix that may have times and markers among its signals."""
    roles = {}
    for at, row in enumerate(rows):
        opening = row[:_JUDGED_SAMPLES].astype(np.float64)
        if role := clock_role(opening):
            roles[at] = role
        elif 0 < np.mean(row[1:] != row[:-1]) < 0.1 and not (opening % 1).any():
            roles[at] = "marker"
    for at, role in roles.items():
        request.note(f"its signal {at + 1} is no EEG by its numbers, and was read as the {role}.")
    if not (stated := _stated_labels(others, len(rows) - len(roles))):
        for name, value in others.items():
            if isinstance(value, list) and len(eeg_channels(value)) > 1:
                request.note(
                    f"{name} has {len(value)} names for {len(rows)} signals; none was used."
                )
    labels = iter(stated or numbered_labels(request, max(1, len(rows) - len(roles))))
    return [roles.get(at) or next(labels) for at in range(len(rows))]


def _unit(others: Variables) -> str:
    for name, value in others.items():
        is_units = isinstance(value, list) and "unit" in key_of(name)
        if is_units and len(units := set(filter(volts_per, value))) == 1:
            return str(units.pop())
    return ""


def _rate(request: Request, others: Variables) -> float | None:
    numbers = {
        name: float(np.ravel(value)[0])
        for name, value in others.items()
        if not isinstance(value, list) and value.size < 100 and np.ptp(value.astype(float)) == 0
    }
    rates = {name: hz for name, hz in numbers.items() if _RATE.fullmatch(key_of(name))}
    # These may as well be a stimulus's.
    if not rates and request.hints.sfreq is None:
        rates = {n: hz for n, hz in numbers.items() if key_of(n) in _PERHAPS_RATE and hz >= 100}
    depth = next(iter(rates), "").rpartition(".")[0]
    rates = {name: hz for name, hz in rates.items() if name.rpartition(".")[0] == depth}
    if len(set(rates.values())) > 1:
        if request.hints.sfreq is None:
            raise StudyError(
                f"{request.path} has different rates in {listing([*rates])}. "
                "Give the EEG's with --sfreq."
            )
        return None
    return next(iter(rates.values()), None)


def _marks(request: Request, others: Variables, n_samples: int) -> list[tuple[float, str]]:
    """Markers that are no signal of numbers. A list is read only if its way to count is known."""
    marks: list[tuple[float, str]] = []
    unread: dict[str, None] = {}
    for name, value in others.items():
        is_named = request.names_markers(field_of(name))
        is_signal = np.shape(value) == (n_samples,)
        if not (is_named or _MARKERS.search(name)) or (is_signal and not isinstance(value, list)):
            continue
        parent = name.rpartition(".")[0]
        if is_signal:
            changes = zip(["", *value], value, strict=False)
            marks += [
                (at, text) for at, (last, text) in enumerate(changes) if text not in ("", last)
            ]
        elif name.endswith("event.latency") and f"{parent}.type" in others:
            # EEGLAB counts samples from 1.
            types = np.atleast_1d(others[f"{parent}.type"]).tolist()
            names = [one if isinstance(one, str) else code_name(one) for one in types]
            marks += zip((np.atleast_1d(value) - 1.0).tolist(), names, strict=True)
        elif _is_from_mne(request, value):
            marks += [(at, str(code)) for at, _, code in np.atleast_2d(value).tolist()]
            request.note(f"{name} was read as MNE's events, with samples counted from 0.")
        elif np.size(value) > 1 and not re.search(r"event\.|chanlocs", name):
            unread[name] = None
        elif parent.endswith("event") and f"{parent}.latency" not in others:
            unread[parent] = None
    if unread:
        request.note(
            f"{listing([*unread], 4)} may list markers, but gave no events, as the file does not "
            "say how they count. Save a variable called marker with a code for each sample."
        )
    return marks


def _is_from_mne(request: Request, value: Any) -> bool:
    """Whether it has rows of a sample, a zero and a code."""
    if request.path.suffix.lower() == ".mat" or isinstance(value, list):
        return False
    return bool(value.dtype.kind in "iu" and value.shape[1:] == (3,) and not value[:, 1].any())
