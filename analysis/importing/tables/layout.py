"""What a table's columns hold."""

import re
from dataclasses import dataclass

import numpy as np

from analysis.errors import StudyError
from analysis.importing.decoding.channels import (
    EEG,
    SKIP,
    Choice,
    choose_eeg,
    choose_named,
    eeg_channels,
)
from analysis.importing.decoding.clock import clock_role
from analysis.importing.request import Request
from analysis.importing.tables.cells import to_numbers
from analysis.importing.tables.sniffing import Table
from analysis.importing.units import split_unit

_NUMBER = r"([0-9]+(?:\.[0-9]+)?)"
_FEWEST_LEVELS = 16
_OPENVIBE_TIME = re.compile(rf"Time:{_NUMBER}Hz", re.IGNORECASE)
_RATES = (
    # EmotivPRO gives one for each stream: "sampling rate:eeg_128;mot_64".
    re.compile(rf"sampling rate:[\w.;]*?eeg_{_NUMBER}", re.IGNORECASE),
    re.compile(
        rf"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq[a-z]*)|sampling|sfreq|srate|fs)\W{{0,3}}(?:hz)?"
        rf"\W{{1,4}}{_NUMBER}(?![0-9]|[.,][0-9]*[1-9])\s*(khz)?",
        re.IGNORECASE,
    ),
)


@dataclass(frozen=True)
class Layout:
    labels: list[str]  # of every column
    channels: Choice
    units: list[str]  # of the chosen channels
    sfreq: float | None = None
    manufacturer: str | None = None
    counted_sfreq: float | None = None  # from a counter; used only if nothing else gives a rate


def stated_rate(preamble: str) -> float | None:
    if found := _RATES[0].search(preamble):
        return float(found[1])
    if found := _RATES[1].search(preamble):
        return float(found[1]) * (1000 if found[2] else 1)
    return None


def plain_layout(request: Request, table: Table) -> Layout:
    """The layout of any other table, such as muse-lsl's, from its header or from --channels."""
    given = request.hints.channels or ()
    labels, units = map(
        list, zip(*map(split_unit, table.header or [""] * table.width), strict=True)
    )
    units = [unit or "".join(table.units[at : at + 1]).strip("-") for at, unit in enumerate(units)]
    nameless = all(not label or label.isdecimal() for label in labels)
    clocks = _clocks(table) if nameless and len(given) != table.width else {}
    for column, role in clocks.items():
        labels[column] = role
        request.note(f"its column {column + 1} keeps rising, so it was read as the {role}.")
    if nameless and given and len(given) == table.width - len(clocks):
        names = iter(given)
        labels = [clocks.get(column) or next(names) for column in range(table.width)]
        choice = choose_named(request, labels)
    elif table.header is None:
        raise StudyError(
            f"{request.path} has no header, so --channels must name each of its {table.width} "
            "columns, in order. Write time for a column of times, marker for one of markers, "
            f"and {SKIP} for any to leave out."
        )
    else:
        request.check_channel_count(len(labels))
        kinds = [] if eeg_channels(labels) else [_kind(table, at) for at in range(len(labels))]
        choice = choose_eeg(request, labels, kinds)
    in_label = next(filter(None, map(_OPENVIBE_TIME.fullmatch, labels)), None)
    sfreq = float(in_label[1]) if in_label else stated_rate(table.preamble)
    return Layout(labels, choice, [units[row] for row in choice.rows], sfreq)


def _clocks(table: Table) -> dict[int, str]:
    """The columns that rise far more often than they fall."""
    roles = {at: clock_role(to_numbers(table.first_cells(at))) for at in range(table.width)}
    return {at: role for at, role in roles.items() if role}


def _kind(table: Table, column: int) -> str:
    """EEG if the column's numbers go up and down among many values."""
    numbers = to_numbers(table.first_cells(column))
    steps = np.diff(numbers)
    swings = min(np.sum(steps > 0), np.sum(steps < 0)) > steps.size / 10
    return EEG if swings and np.unique(numbers).size > _FEWEST_LEVELS else ""
