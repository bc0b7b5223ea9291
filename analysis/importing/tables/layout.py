"""What a table's columns hold."""

import re
from dataclasses import dataclass

import numpy as np

from analysis.errors import StudyError
from analysis.importing.decoding.channels import SKIP, Choice, choose_eeg, choose_named
from analysis.importing.request import Request
from analysis.importing.tables.cells import to_numbers
from analysis.importing.tables.sniffing import Table
from analysis.importing.units import split_unit

_NUMBER = r"([0-9]+(?:\.[0-9]+)?)"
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
        choice = choose_eeg(request, labels)
    return Layout(labels, choice, [units[row] for row in choice.rows], stated_rate(table.preamble))


def _clocks(table: Table) -> dict[int, str]:
    """The columns that rise far more often than they fall."""
    steps = {at: np.diff(to_numbers(table.first_cells(at))) for at in range(table.width)}
    return {
        at: "counter" if np.median(one) == 1 else "time"
        for at, one in steps.items()
        if np.sum(one > 0) > 10 * np.sum(one < 0) + 10
    }
