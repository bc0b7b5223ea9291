"""BrainFlow's files: a board's rows as columns, without a header or the board's name."""

from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from analysis.errors import StudyError
from analysis.importing.decoding import clock
from analysis.importing.decoding.channels import choose_eeg, numbered_labels
from analysis.importing.request import Request
from analysis.importing.tables.cells import to_numbers
from analysis.importing.tables.layout import Layout
from analysis.importing.tables.sniffing import Table, split

_UNIX_TIMES_S = (1e9, 1e10)
# Enough to tell 250 Hz from 256 through a radio link's jitter.
_TIMED_LINES = 10_000


@dataclass(frozen=True)
class Board:
    """One board's columns, copied so that analysis needs no BrainFlow. A test compares them."""

    time_column: int
    n_eeg: int
    sfreq: float | None = None  # only where it tells boards of one shape apart
    names: str = ""  # only where the electrodes are fixed in the headset
    first_eeg: int = 1
    counter_column: int = 0
    marker_first: bool = False  # the marker column comes before the time column


_MUSE = "TP9 AF7 AF8 TP10"
_SIZES = {2: 1, 4: 2, 11: 8, 12: 8, 13: 4, 15: 8, 22: 8, 25: 23, 30: 16, 32: 24, 129: 128}
BOARDS = (
    *(Board(time_column, n_eeg) for time_column, n_eeg in _SIZES.items()),
    *(Board(time_column, 32) for time_column in (33, 34, 36, 60)),
    *(Board(time_column, 64) for time_column in (68, 92)),
    Board(5, 4, 256, _MUSE),
    Board(5, 4, 250),
    Board(6, 4, 256, _MUSE),
    Board(6, 4, 250),
    Board(9, 4, 256, _MUSE),
    Board(9, 7, 250),
    Board(9, 8, 250),
    Board(10, 4, 250),
    Board(10, 8, 250),
    Board(10, 8, 256, "CP3 C3 F5 PO3 PO4 F6 C4 CP4"),
    Board(16, 8, marker_first=True),
    Board(17, 8, 250, "Fz C3 Cz C4 Pz PO7 Oz PO8", first_eeg=0, counter_column=15),
    Board(20, 8, 125),
    Board(20, 16),
    Board(23, 4, 1600),
    Board(23, 8, 250),
    Board(27, 16, first_eeg=9),
)


def brainflow_layout(request: Request, table: Table) -> Layout | None:
    given = request.hints.channels or ()
    n_indices = int((table.header or ["0"])[0] == "")  # pandas numbers the rows
    header = (table.header or [])[n_indices:]
    if len(given) == table.width or not all(label.isdecimal() for label in header):
        return None
    if (column := _time_column(table)) is None:
        return None
    boards = [
        board
        for board in BOARDS
        if board.time_column == column - n_indices
        and not (to_numbers(table.first_cells(n_indices + board.counter_column)) % 1).any()
    ]
    if not boards:
        return None
    measured_hz = _measured_rate(table, column)
    usual_hz = request.hints.sfreq or (measured_hz and clock.usual_rate(measured_hz))
    boards = [board for board in boards if board.sfreq == usual_hz] or boards
    boards = [board for board in boards if board.n_eeg == len(given)] or boards
    if len(sizes := sorted({board.n_eeg for board in boards})) > 1:
        raise StudyError(
            f"{request.path} is a BrainFlow file, from a board with "
            f"{' or '.join(map(str, sizes))} EEG channels. "
            "Name them all, in order, with --channels."
        )
    board = boards[0] if len(boards) == 1 else replace(boards[0], names="")
    names = board.names.split() if len(given) != board.n_eeg else []
    first = n_indices + board.first_eeg + 1
    request.note(
        f"it looks like a BrainFlow file, with {', '.join(names) or 'the EEG'} in columns {first} "
        f"to {first + board.n_eeg - 1}. If not, name all {table.width} columns with --channels."
    )
    labels = [""] * (table.width - n_indices)
    labels[board.counter_column] = "Package number"
    eeg = slice(board.first_eeg, board.first_eeg + board.n_eeg)
    labels[eeg] = names or numbered_labels(request, board.n_eeg)
    labels[board.time_column] = "Timestamp"
    if (marker := board.time_column + (-1 if board.marker_first else 1)) < len(labels):
        labels[marker] = "Marker Channel"
    labels = [""] * n_indices + labels
    choice = choose_eeg(request, labels)
    return Layout(labels, choice, ["µV"] * len(choice.rows))


def _time_column(table: Table) -> int | None:
    """The column of Unix times. Early versions wrote no marker after it."""
    low, high = _UNIX_TIMES_S
    for column in range(max(0, table.width - 2), table.width):
        stamps = to_numbers(table.first_cells(column))
        if stamps.size and low <= np.median(stamps) < high:
            return column
    return None


def _measured_rate(table: Table, column: int) -> float | None:
    with closing(table.lines()) as lines:
        rows = islice(lines, table.first_line - 1, _TIMED_LINES)
        cells = [row[column] for row in (split(r, table.delimiter) for r in rows) if row[column:]]
    stamps_s = to_numbers(cells)
    return clock.measure_rate(stamps_s, np.arange(stamps_s.size))
