"""Samples as BrainVision Analyzer exports them in text. MNE reads only some such files."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from analysis.files.text import read_lines
from analysis.importing.request import Request
from analysis.importing.tables.cells import is_number

_DECIMAL_COMMAS = re.compile(r"[0-9],[0-9]+[\s;]+-?[0-9]+,[0-9]")
_OPEN_CELL = re.compile(r"[^\s,;]{0,64}(?:,[^\s,;]{0,64})?\Z")


def as_floats(
    request: Request, file: Path, settings: Mapping[str, str], labels: Sequence[str]
) -> Path:
    """Convert the text to a binary file of floats in the same order, and return its path."""
    by_channel = settings["dataorientation"] == "VECTORIZED"
    n_declared = int(settings.get("datapoints") or 0)
    floats, width = request.scratch / "floats", 0
    rows: Counter[int] = Counter()  # how many there are of each width
    with floats.open("wb") as out:
        for cells, ends_row in _cells(file, settings, labels if by_channel else ()):
            out.write(np.array(cells, "<f4").tobytes())
            width += len(cells)
            if ends_row and width:
                rows[width] += 1
                width = 0
        # A last row without a line end is whole only if nothing is missing.
        whole = width == len(labels) and n_declared in (0, rows.total() + 1)
        if width and (by_channel or whole):
            rows[width] += 1
        elif width:
            request.note_cut_short()
            out.truncate(4 * rows.total() * len(labels))
    if by_channel and rows != {n_declared or max(rows, default=0): len(labels)}:
        raise request.damaged("it lacks a row of the declared length for each channel")
    if not by_channel and set(rows) != {len(labels)}:
        raise request.damaged("it lacks a number for each channel in every row")
    return floats


def _cells(
    file: Path, settings: Mapping[str, str], row_labels: Sequence[str]
) -> Iterator[tuple[list[str], bool]]:
    """Yield (cells, whether they end a row) in pieces, since a row may hold a whole channel."""
    n_titles, n_columns = (int(settings.get(key) or 0) for key in ("skiplines", "skipcolumns"))
    decimal_comma, labels = settings.get("decimalsymbol") == ",", iter(row_labels)
    rest, begins_row = "", True
    with closing(read_lines(file, "BrainVision text file", in_parts=True)) as parts:
        for part in parts:
            ends_row = part.endswith("\n")
            if n_titles or (begins_row and not part.strip()):
                n_titles -= bool(n_titles and ends_row)
                continue
            if begins_row and n_columns and (label := next(labels, "")):
                part = re.sub(rf"^\s*{re.escape(label)}(?=\s)", "label", part)  # may hold blanks
            text = rest + part
            decimal_comma = decimal_comma or bool(_DECIMAL_COMMAS.search(text[:200]))
            rest = "" if ends_row else _OPEN_CELL.findall(text[-130:])[0]
            cells = _split(text.removesuffix(rest), decimal_comma)
            yield cells[n_columns * begins_row :], ends_row
            begins_row = ends_row
    yield list(filter(is_number, _split(rest, decimal_comma))), False  # it may end within a number


def _split(text: str, decimal_comma: bool) -> list[str]:
    return text.replace(",", "." if decimal_comma else " ").replace(";", " ").split()
