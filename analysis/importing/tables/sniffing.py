"""Working out a table's shape from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

from analysis.errors import StudyError
from analysis.importing.decoding.channels import electrode_name
from analysis.importing.labels import FULL_WIDTH
from analysis.importing.request import MAX_CHANNELS, Request
from analysis.importing.tables.cells import is_number
from analysis.importing.tables.muse import with_marker_column
from analysis.importing.units import split_unit, volts_per

WHAT = "table of samples"
# Band powers add five columns for each electrode.
MAX_COLUMNS = 8 * MAX_CHANNELS

_HEAD_LINES = 400
_HEAD_CHARACTERS = 2**22
# " " stands for any run of blanks.
_DELIMITERS = (";", "\t", "|", ",", " ")
_DECIMAL_COMMA = re.compile(r"\s*-?[0-9]+,[0-9]+\s*")
_ERROR_CELL = re.compile(r"#N/A|#[A-Z/0]+[!?]|#{4,}[,;\t]")  # of a spreadsheet
_COMMENT = ("#", "%", "//")

# Each call yields the text's lines afresh, from the start.
Lines = Callable[[], Generator[str, None, None]]


@dataclass(frozen=True)
class Table:
    lines: Lines
    delimiter: str
    preamble: str  # the lines above the header
    header: list[str] | None
    units: list[str]  # from a row under the header
    first_line: int  # of the samples, counting from 1
    rows: list[list[str]]  # the first few
    width: int
    least_width: int  # some programs leave off a row's empty last cells

    def first_cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows if column < len(row)]


def split(line: str, delimiter: str) -> list[str]:
    """Split a line into cells. An empty line or a comment has none."""
    if line.lstrip('" ').startswith(_COMMENT) and not _ERROR_CELL.match(line):
        return []
    if '"' in line:
        line = line.strip() if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter[0], skipinitialspace=True))
    else:
        cells = line.split() if delimiter == " " else line.rstrip("\n").split(delimiter)
    return cells if any(map(str.strip, cells)) else []


def filled_width(cells: Sequence[str]) -> int:
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1].strip()), 0)


def sniff(request: Request, all_lines: Lines) -> Table:
    lines = head(all_lines)
    delimiter = find_delimiter(lines)
    rows = [split(line, delimiter) for line in lines]
    counts = [sum(map(is_number, row)) for row in rows]
    if not any(counts):
        raise StudyError(
            f"{request.path} has no rows of numbers near its top, so it is not a {WHAT}. "
            "Give a recording in a format that eegrig import --help lists."
        )
    [(usual, _)] = Counter(filter(None, reversed(counts))).most_common(1)
    numeric = {at: row for at, row in enumerate(rows) if counts[at] > usual / 2}
    [(least_width, _)] = Counter(map(filled_width, reversed(numeric.values()))).most_common(1)
    [(width, _)] = Counter(map(len, reversed(numeric.values()))).most_common(1)
    if width > MAX_COLUMNS:
        raise StudyError(
            f"{request.path} has {width:,} columns, over the limit of {MAX_COLUMNS:,}. "
            "Save the EEG alone, with a row for each sample."
        )
    first = next(at for at, row in numeric.items() if filled_width(row) > least_width / 2)
    first += _numbers_its_columns(rows[first])
    at, header = _find_header(lines[:first], delimiter, least_width, width)
    units: list[str] = []
    if header is not None:
        first = next((n for n in range(at + 1, first) if rows[n]), first)
        # A marker's own row has no numbers either, but it has a time.
        is_timed = first < len(rows) and re.search("[0-9]:[0-9]", lines[first])
        if first < len(rows) and not is_timed and not any(map(is_number, rows[first])):
            units, first = [cell.strip(" ()[]") for cell in rows[first]], first + 1
        # R leaves the column of row numbers without a name.
        if len(header) == least_width - 1 and rows[first][0].strip() == "1":
            header = ["", *header]
        if (longer := with_marker_column(header)) != header:
            header, least_width = longer, len(header)
        if len(header) < least_width:
            raise StudyError(
                f"The header of {request.path} has {len(header)} columns, but its rows have "
                f"{least_width}. If it has decimal commas, save it with semicolons between cells."
            )
    return Table(
        lines=all_lines,
        delimiter=delimiter,
        preamble="".join(lines[: first if header is None else at]),
        header=header and [label.translate(FULL_WIDTH) for label in header],
        units=units,
        first_line=first + 1,
        rows=[row for row in rows[first:] if row],
        width=len(header) if header else width - (width == least_width + 1),
        least_width=least_width,
    )


def head(text: Lines) -> list[str]:
    lines, size = [], 0
    with closing(text()) as all_lines:
        for line in islice(all_lines, _HEAD_LINES):
            lines.append(line)
            if (size := size + len(line)) > _HEAD_CHARACTERS:
                break
    return lines


def find_delimiter(lines: list[str]) -> str:
    """The delimiter under which the most cells are numbers."""
    last = [line for line in lines if re.search("[0-9]", line) and split(line, ",")][-20:]
    possible = [one for one in _DELIMITERS if sum(one in line for line in last) > len(last) / 2]
    with_comma = [cell for line in last for cell in line.split(", ") if "," in cell]
    if with_comma and all(map(_DECIMAL_COMMA.fullmatch, with_comma)) and ", " in last[0]:
        return ", "  # OpenBCI's, where the decimal mark is a comma
    shares = {one: sum(_share_of_numbers(split(line, one)) for line in last) for one in possible}
    return max(shares, key=shares.__getitem__, default=";")


def _share_of_numbers(cells: list[str]) -> float:
    filled = [cell for cell in cells if cell.strip()]
    return sum(map(is_number, filled)) / max(1, len(filled))


def _numbers_its_columns(row: list[str]) -> bool:
    """Whether a row of numbers is a header, like 0,1,2,3 or time,1,2,3."""
    cells = [cell.strip() for cell in row if is_number(cell)]
    counts = any(cells == [str(n + start) for n in range(len(cells))] for start in (0, 1))
    return counts and len(cells) > 1


def _find_header(
    above: list[str], delimiter: str, least_width: int, width: int
) -> tuple[int, list[str] | None]:
    """Find the header above the numbers, and return its line index and its labels.

    It is the last line that names an electrode, or else the last that fills the columns.
    """
    found: tuple[int, list[str] | None] = len(above), None
    for at in reversed(range(len(above))):
        # NumPy writes a header as a comment.
        commented = above[at].startswith(_COMMENT)
        line = above[at].lstrip("#%/ ") if commented else above[at]
        cells = [cell.strip() for cell in split(line, delimiter.strip() or delimiter)]
        if sum(bool(re.match("[a-z ]+:.", cell)) for cell in cells) > 2:
            continue  # a title of key:value pairs
        if any(electrode_name(split_unit(cell)[0]) for cell in cells):
            fits = least_width - 1 <= len(cells) <= width + 1
            if fits or (not commented and found[1] is None):
                return at, cells
        elif not commented and found[1] is None:
            full = sum(map(bool, cells)) >= max(min(2, least_width), least_width - 1)
            if full and not any(volts_per(cell.strip("()[]")) for cell in cells):
                found = at, cells
    return found
