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
from analysis.importing.decoding.clock import OTHER_RATE, clock_role
from analysis.importing.decoding.companions import role_of
from analysis.importing.decoding.triggers import merged
from analysis.importing.formats.arrays.finding import Found, field_of, find_samples, key_of
from analysis.importing.formats.arrays.markers import listed_markers
from analysis.importing.formats.arrays.variables import Variables, load_variables
from analysis.importing.request import Request
from analysis.importing.source import Read, Source, after_gaps
from analysis.importing.stored import Stored, as_source
from analysis.importing.units import split_unit, volts_per

# Names in lower case, without anything but letters and digits.
_RATE = re.compile(
    r"(eeg)?(fs|sf|sr|sfreq|srate|fsample|(s(amp|ample|ampling))(rate|freq|frequency))(hz|eeg)?"
)
_PERHAPS_RATE = ("rate", "freq", "frequency", "hz")
_LABELS = re.compile(r"(?!.*(type|unit|ref)).*(label|chname|chan|electrode|clab|column).*|names?")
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
    stated = _units(others, len(labels))
    units = [split_unit(label)[1] or unit for label, unit in zip(labels, stated, strict=True)]
    gains = [_gain(request, found, any(units))] * len(rows)
    labels, n_signals = [split_unit(label)[0] for label in labels], len(rows)
    for name, value in others.items():
        if isinstance(value, list) or rows[0].size not in value.shape:
            continue
        if value.ndim == 1:
            rows.append(value)
            labels.append(name if request.names_markers(name) else field_of(name))
        elif value.ndim == 2 and role_of(field_of(name)) == "marker":
            ports = value if value.shape[1] == rows[0].size else value.T
            request.check_channel_count(len(rows) + len(ports))
            rows += list(ports)
            labels += [f"{field_of(name)} {number}" for number in range(1, len(ports) + 1)]
    gains += [1.0] * (len(rows) - n_signals)

    def reader(chosen: list[int]) -> Read:
        return lambda start, stop: np.array(
            [rows[row][start:stop].astype(np.float64) * gains[row] for row in chosen]
        )

    stored = Stored(
        file=request.path,
        sfreq=_rate(request, others, found.parent),
        n_samples=rows[0].size,
        reader=reader,
        labels=labels,
        kinds=[EEG] * n_signals + ["misc"] * (len(rows) - n_signals),
        units=units + [""] * (len(rows) - n_signals),
        is_rate_doubtful=True,
    )
    source = as_source(request, stored)
    listed = after_gaps(listed_markers(request, others, source), source.gaps, source.sfreq)
    if request.tables.events is not None:
        return source
    return replace(source, events=merged(listed, source.events, source.sfreq))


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


def _units(others: Variables, count: int) -> list[str]:
    for name, value in others.items():
        if not isinstance(value, list) or "unit" not in key_of(name):
            continue
        if len(units := set(filter(volts_per, value))) == 1:
            return [units.pop()] * count
        if units and len(value) == count:
            return value
    return [""] * count


def _gain(request: Request, found: Found, has_unit: bool) -> float:
    """What a stored number is multiplied by. Integers are often an amplifier's counts."""
    if found.signals.dtype.kind not in "iu" or has_unit or request.hints.unit:
        return 1.0
    if found.signals.dtype == np.int16 and "nfo.clab" in found.others:
        request.note("it is laid out like Berlin's BCI Competition sets, whose steps are 0.1 µV.")
        return 0.1
    request.note(
        "its samples are integers without a unit, and were taken for µV. "
        "If they are an amplifier's counts, scale them and save them again."
    )
    return 1.0


def _rate(request: Request, others: Variables, parent: str) -> float | None:
    numbers = {
        name: float(np.ravel(value)[0])
        for name, value in others.items()
        if not isinstance(value, list) and value.size < 100 and np.ptp(value.astype(float)) == 0
        # The structure that holds the samples may have any name.
        if not OTHER_RATE.search(name.removeprefix(parent))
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
