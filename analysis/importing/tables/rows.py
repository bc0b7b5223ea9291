"""A table's rows as numbers, checked line by line."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from itertools import islice

import numpy as np

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.importing.decoding.companions import role_of, spare_signals
from analysis.importing.request import Request
from analysis.importing.tables.cells import decimal_mark, is_blank, is_number, to_number, to_seconds
from analysis.importing.tables.layout import Layout
from analysis.importing.tables.own_markers import OwnMarkers
from analysis.importing.tables.sniffing import Table, filled_width, split

_BATCH_CELLS = 2**17
# Text markers are stored as numbers from this one upward, which no real code reaches.
_FIRST_WORD = 1e14
_TRUTHS = {"false": 0.0, "true": 1.0}
_MOST_SPARE_WORDS = 1000

_Row = tuple[int, list[str]]  # with its line's number


def _distinct(labels: Sequence[str]) -> list[str]:
    """Labels by which --markers can name every column."""
    counts = Counter(labels)
    return [
        label
        if role_of(label) or (label and counts[label] == 1)
        else f"{label} (column {at})".strip()
        for at, label in enumerate(labels, 1)
    ]


class Rows:
    """Reads a table's rows. `columns` lists the EEG first, then all that may tell of it."""

    def __init__(self, request: Request, table: Table, layout: Layout) -> None:
        self._request, self._table, self._eeg = request, table, layout.channels.rows
        self.labels = _distinct(layout.labels)
        others = {at: label for at, label in enumerate(self.labels) if at not in self._eeg}
        roles = dict.fromkeys(spare_signals(others), "spare")
        roles |= {at: role for at, label in others.items() if (role := role_of(label))}
        roles |= {at: "marker" for at, label in others.items() if request.names_markers(label)}
        self._roles = dict(sorted(roles.items()))
        mark = decimal_mark(cell for at in self._eeg for cell in table.first_cells(at))
        if mark is None:
            raise StudyError(
                f"{request.path} has numbers like both 1,234 and 1.234, so its decimal mark is "
                "unclear. Save it without thousands separators."
            )
        if not any(mark in cell for at in self._eeg for cell in table.first_cells(at)):
            mark = decimal_mark(cell for row in table.rows for cell in row) or mark
        self._marks = dict.fromkeys(range(table.width), mark)
        # A spreadsheet converts the columns that it takes for numbers, and may leave the times.
        for at in self._roles:
            if any(re.search("[.,]", cell) for cell in table.first_cells(at)):
                self._marks[at] = decimal_mark(table.first_cells(at)) or mark
        self.dated: set[int] = set()
        for column in [at for at, role in self._roles.items() if role in ("time", "counter")]:
            cells = [one for one in table.first_cells(column) if not is_blank(one)]
            if sum(map(is_number, cells)) < len(cells) / 2:
                self._read_as_dates(column, cells[0])
        self.own_markers = OwnMarkers(request, self.labels, self._roles, self._marks)
        self.columns = [
            *self._eeg,
            *(at for at in self._roles if at not in self.own_markers.columns),
        ]
        self._words: dict[int, dict[str, float]] = {at: {} for at in self._roles}
        self.joins: list[int] = []  # the samples before which the header is repeated
        self.count = 0
        self._short: _Row | None = None  # only the last row may be so
        self._latest_s = 0.0

    def batches(self) -> Iterator[Floats]:
        """Yield the numbers in batches of shape (n_rows, n_columns)."""
        with closing(self._table.lines()) as all_lines:
            numbered = islice(enumerate(all_lines, 1), self._table.first_line - 1, None)
            while lines := list(islice(numbered, max(1, _BATCH_CELLS // self._table.width))):
                if (numbers := self._plain_numbers([line for _, line in lines])) is not None:
                    self.count += len(numbers)
                    yield numbers
                elif batch := list(self._whole_rows(lines)):
                    yield np.column_stack([self._values(batch, column) for column in self.columns])
        if self._short:
            self._request.note_cut_short()

    def words(self, column: int) -> dict[float, str]:
        return {code: word for word, code in self._words[column].items()}

    def _read_as_dates(self, column: int, cell: str) -> None:
        try:
            to_seconds(cell, 0.0)
            self.dated.add(column)
        except ValueError:
            self._request.note(
                f"its column {self.labels[column]} holds no numbers or times, and was ignored."
            )
            del self._roles[column]

    def _plain_numbers(self, lines: list[str]) -> Floats | None:
        """Lines that are all whole rows of plain numbers, which NumPy reads much faster."""
        delimiter, n_breaks = self._table.delimiter, self._table.width - 1
        is_special = self._short or self.dated or self.own_markers.columns or '"' in "".join(lines)
        if is_special or delimiter not in ",;\t" or "," in self._marks.values():
            return None
        if not all(
            line[:1] in "-0123456789" and line.count(delimiter) == n_breaks and line[-1:] == "\n"
            for line in lines
        ):
            return None
        with suppress(ValueError):
            numbers = np.loadtxt(lines, float, None, delimiter, usecols=self.columns, ndmin=2)
            return numbers if np.isfinite(numbers).all() else None
        return None

    def _whole_rows(self, lines: list[tuple[int, str]]) -> Iterator[_Row]:
        table = self._table
        for number, line in lines:
            if not (cells := split(line, table.delimiter)):
                continue
            if table.header and cells[0].strip() == table.header[0] and self._is_header(cells):
                self.joins.append(self.count)
                continue
            if self._short:
                raise self._misshapen(*self._short)
            if len(cells) > table.width and filled_width(cells) > table.width:
                raise self._misshapen(number, cells)
            if len(cells) < table.least_width or (line[-1] != "\n" and self._is_cut(cells)):
                self._short = number, cells
                continue
            cells += [""] * (table.width - len(cells))
            if self.own_markers.columns:
                self.own_markers.take_listed(number, cells, self.count)
            if not is_blank(cells[self._eeg[0]]) or not self._is_remark(cells):
                self.count += 1
                yield number, cells

    def _is_header(self, cells: list[str]) -> bool:
        labels = [cell.strip() for cell in cells]
        return labels == (self._table.header or [])[: len(labels)] and not is_number(labels[-1])

    def _is_cut(self, last: list[str]) -> bool:
        """Whether the last line stops within a number, as it has fewer decimals than the rest."""
        cells = [*self._table.first_cells(len(last) - 1)[:-1], last[-1]]
        mark = self._marks[min(len(last), self._table.width) - 1]
        *usual, found = (len(cell.strip().partition(mark)[2]) for cell in cells)
        return len(set(usual)) == 1 and found < usual[0]

    def _is_remark(self, cells: list[str]) -> bool:
        """Whether a row without EEG is a marker's or another stream's, and no lost sample."""
        if not all(is_blank(cells[column]) for column in self._eeg):
            return False
        return self.own_markers.take_row(cells, self.count) or any(
            role == "counter" and is_blank(cells[at]) for at, role in self._roles.items()
        )

    def _values(self, batch: Sequence[_Row], column: int) -> Floats:
        cells = [row[column] for _, row in batch]
        comma = self._marks[column] == ","
        if column not in self.dated and not (comma and "." in "".join(cells)):
            with suppress(ValueError):
                plain = [cell.replace(",", ".") for cell in cells] if comma else cells
                return np.array([cell or "nan" for cell in plain], dtype=np.float64)
        return np.array([self._value(number, column, row[column]) for number, row in batch])

    def _value(self, line: int, column: int, cell: str) -> float:
        try:
            if column not in self.dated:
                return to_number(cell, self._marks[column])
            seconds = to_seconds(cell, self._latest_s)
        except ValueError:
            if self._roles.get(column, "time") not in ("time", "counter"):
                return self._code(column, cell.strip())
            raise StudyError(
                f"Line {line} of {self._request.path} has {cell.strip()[:40]!r} under "
                f"{self.labels[column]}, where a number like 12{self._marks[column]}5 belongs. "
                "Correct the cell, or empty it to mark a lost sample."
            ) from None
        self._latest_s = self._latest_s if np.isnan(seconds) else seconds
        return seconds

    def _code(self, column: int, word: str) -> float:
        words = self._words[column]
        if word.lower() in _TRUTHS:
            return _TRUTHS[word.lower()]
        if self._roles[column] == "spare" and len(words) >= _MOST_SPARE_WORDS:
            return words.get(word, np.nan)
        self._request.check_event_count(len(words))
        return words.setdefault(word, _FIRST_WORD + len(words))

    def _misshapen(self, line: int, cells: list[str]) -> StudyError:
        return StudyError(
            f"Line {line} of {self._request.path} has {len(cells)} cells, and not "
            f"{self._table.width} like the others. Correct or delete it."
        )
