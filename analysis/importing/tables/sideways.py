"""Tables with a row for each channel, as MATLAB, EEGLAB and NumPy write their matrices."""

import re
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace

from analysis.errors import StudyError
from analysis.importing.request import MAX_CHANNELS, Request
from analysis.importing.tables.cells import is_number
from analysis.importing.tables.sniffing import Lines, Table, find_delimiter, head, sniff, split

_FEWEST_SAMPLES = 65


def sniff_either_way(request: Request, lines: Lines) -> Table:
    top = head(lines)
    delimiter = find_delimiter(top)
    width = max((len(split(line, delimiter)) for line in top), default=0)
    rows = None
    if width >= _FEWEST_SAMPLES and width != len(request.hints.channels or ()):
        rows = _channel_rows(lines, delimiter, width)
    if rows is None:
        return sniff(request, lines)
    request.note("it has more columns than rows, so each row was taken for a channel.")
    titles, channels = rows

    def turned() -> Generator[str, None, None]:
        for cells in zip(*(_cells(line, delimiter) for line in channels), strict=False):
            yield "\t".join(cells) + "\n"

    if len({len(split(line, delimiter)) for line in channels}) > 1:
        raise StudyError(
            f"{request.path} has a row for each channel, but they differ in length. "
            "Copy or export it again."
        )
    return replace(sniff(request, turned), preamble="".join(titles))


def _channel_rows(lines: Lines, delimiter: str, width: int) -> tuple[list[str], list[str]] | None:
    """The titles and the rows, unless it has a header of words or more rows than columns."""
    titles: list[str] = []
    rows: list[str] = []
    with closing(lines()) as all_lines:
        for line in all_lines:
            cells = split(line, delimiter)
            if not rows and len(cells) < width / 2:
                titles.append(line)
            elif cells:
                is_header = not rows and not any(map(is_number, cells[1:]))
                if is_header or len(rows) > min(width - 2, MAX_CHANNELS):
                    return None
                rows.append(line)
    return titles, rows


def _cells(line: str, delimiter: str) -> Iterator[str]:
    """Yield a line's cells one at a time, since a list takes ten times the text's memory."""
    if delimiter == " ":
        return (found[0] for found in re.finditer(r'"[^"]*"|\S+', line))
    mark = re.escape(delimiter)
    pattern = rf'(?:^|{mark})("[^"]*"|.*?)(?={mark}|$)'
    padded = f" {line.rstrip(chr(10))}"  # so that an empty first cell is a match of its own
    return (found[1].strip() for found in re.finditer(pattern, padded))
