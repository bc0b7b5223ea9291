"""What a table's columns hold."""

import re
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

import numpy as np

from analysis.errors import StudyError
from analysis.importing.decoding.channels import (
    EEG,
    SKIP,
    Choice,
    choose_eeg,
    choose_named,
    eeg_channels,
    electrode_name,
    listing,
)
from analysis.importing.decoding.clock import OTHER_RATE, clock_role
from analysis.importing.decoding.companions import role_of
from analysis.importing.request import Request
from analysis.importing.tables.cells import to_numbers
from analysis.importing.tables.sniffing import Table, split
from analysis.importing.units import split_unit, volts_per

_NUMBER = r"([0-9]+(?:\.[0-9]+)?)"
_FEWEST_LEVELS = 16
_ROW_NUMBERS = ("", "unnamed: 0", "index")
# No EEG is sampled at under 20 Hz, so 1,000 and 1.000 are both a thousand.
_THOUSANDS = re.compile(r"(?<![0-9.,])(1?[0-9])[,.'’ \xa0\u202f]([0-9]{3})(?![0-9]|\s*k)", re.I)
_UNIT = re.compile(r"(?<![a-z])units?\W{1,5}(\w{1,10})", re.IGNORECASE)
_CHANNEL_COLUMN = re.compile(r"(ch|chan|channel|electrode|sensor)[ _]?(name|label|id)?", re.I)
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
    text, rates_hz = _THOUSANDS.sub(r"\1\2", preamble), set()
    for found in _RATES[1].finditer(text):
        whose = re.split(r"[\n,;:=\t]", text[max(0, found.start() - 40) : found.start()])[-1]
        if "eeg" in whose.lower() or not OTHER_RATE.search(whose):
            rates_hz.add(float(found[1]) * (1000 if found[2] else 1))
    return rates_hz.pop() if len(rates_hz) == 1 else None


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
    is_clocked = any(role_of(label) in ("time", "counter") for label in labels)
    if not nameless and not is_clocked and labels[0].lower() in _ROW_NUMBERS:
        # pandas and R keep the numbers of the rows that are left when some are dropped.
        is_counter = clock_role(to_numbers(table.first_cells(0))) == "counter"
        labels[0] = "Sample index" if is_counter else labels[0]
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
        if kinds.count(EEG) == 1:
            _refuse_stacked(request, table, labels)
        choice = choose_eeg(request, labels, kinds)
    in_label = next(filter(None, map(_OPENVIBE_TIME.fullmatch, labels)), None)
    sfreq = float(in_label[1]) if in_label else stated_rate(table.preamble)
    in_title = {unit for unit in _UNIT.findall(table.preamble) if volts_per(unit)}
    usual_unit = in_title.pop() if len(in_title) == 1 else ""
    units = [units[row] or usual_unit for row in choice.rows]
    return Layout(labels, choice, units, sfreq or _rate_in_column(table, labels))


def _rate_in_column(table: Table, labels: list[str]) -> float | None:
    """The rate from a column like sampling_rate, which repeats it in every row."""
    for at, label in enumerate(labels):
        if _RATES[1].fullmatch(f"{label.strip(')]')} = 1"):
            rates_hz = np.unique(to_numbers(table.first_cells(at)))
            return float(rates_hz[0]) if rates_hz.size == 1 else None
    return None


def _refuse_stacked(request: Request, table: Table, labels: list[str]) -> None:
    """Refuse a table in long form, whose one column of values would pass for one channel."""
    for at, label in enumerate(labels):
        top = {cell.strip() for cell in table.first_cells(at)}
        is_listed = _CHANNEL_COLUMN.fullmatch(label) and _kind(table, at) != EEG
        if not top or not (is_listed or all(map(electrode_name, top))):
            continue
        with closing(table.lines()) as lines:
            rows = (split(one, table.delimiter) for one in islice(lines, table.first_line, None))
            if len(top) > 1 or any(row[at:] and row[at].strip() not in top for row in rows):
                raise StudyError(
                    f"{request.path} stacks its channels, as its column {listing([label])} shows. "
                    "Save it with a column for each channel, as pandas's pivot makes it."
                )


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
