"""BIDS tables."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from analysis.errors import StudyError
from analysis.files.text import read_text

MISSING = "n/a"

# What a spreadsheet would run. Names like "+" and "-1" are common, and harmless.
_FORMULA = re.compile(r"[=@].|[+-].*[(|!]")


def read_tsv(path: Path) -> list[dict[str, str]]:
    lines = [line for line in read_text(path, "table").split("\n") if line.strip()]
    try:
        header, *rows = list(csv.reader(lines, delimiter="\t", strict=True)) or [[]]
    except csv.Error as error:
        raise StudyError(f"{path} cannot be read ({error}). Check its quotation marks.") from error
    columns = [name.strip() for name in header]
    return [dict(zip(columns, map(str.strip, row), strict=False)) for row in rows]


def escaped(text: str) -> str:
    """Make any text a cell that a spreadsheet will not run as a formula."""
    cell = " ".join(text.replace('"', "'").split())
    return "'" + cell if _FORMULA.match(cell) else cell or MISSING


def unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def as_tsv(rows: Sequence[Mapping[str, str]], columns: Iterable[str] = ()) -> str:
    """A table with these columns, and then any others that the rows have."""
    names = list(dict.fromkeys([*columns, *(column for row in rows for column in row)]))
    lines = [names, *([row.get(name, MISSING) for name in names] for row in rows)]
    return "".join("\t".join(map(_quoted, line)) + "\n" for line in lines)


def _quoted(cell: str) -> str:
    """A cell of the lab's own that needed quotation marks when it was read needs them again."""
    return '"' + cell.replace('"', '""') + '"' if "\t" in cell or cell.startswith('"') else cell


def write_tsv(path: Path, columns: Sequence[str], rows: Sequence[Mapping[str, str]]) -> None:
    path.write_text(as_tsv(rows, columns), "utf-8", newline="\n")
