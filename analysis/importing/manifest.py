"""Reading a manifest: the table that gives each file's subject, session, run and task."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from analysis.errors import StudyError
from analysis.files.text import possible_texts, read_lines
from analysis.importing.formats.catalog import is_recording
from analysis.importing.labels import clean_id
from analysis.study.names import RunId

COLUMNS = ("file", "subject", "session", "run", "task")
MAX_ROWS = 100_000
ONE_RECORDING = "One recording needs --subject and --task; a manifest takes neither."

_HEADER_WITHIN_LINES = 200


@dataclass(frozen=True)
class Entry:
    file: Path
    id: RunId  # as written, so not always a valid BIDS label
    raw: Any = None  # an MNE Raw, for which `file` is only a name


@dataclass(frozen=True)
class Manifest:
    entries: list[Entry]
    problems: list[str]  # one message for each row that cannot be used


def is_manifest(path: Path) -> bool:
    """Whether it is a text with a line that names a manifest's columns."""
    with suppress(StudyError, OSError), closing(read_lines(path, "manifest")) as lines:
        top = (
            set(re.findall(r"\w+", line.lower())) for line in islice(lines, _HEADER_WITHIN_LINES)
        )
        return any(words >= set(COLUMNS) for words in top)
    return False


def read_manifest(path: Path) -> Manifest:
    if path.is_file() and not is_manifest(path):
        raise _no_header(path)
    # A file does not say its code page. The right one is that in which the paths exist.
    readings: list[Manifest] = []
    for text in possible_texts(path, "manifest"):
        readings.append(_read(path, text))
        if not readings[-1].problems:
            break
    best = min(readings, key=lambda reading: len(reading.problems))
    if not best.entries and not best.problems:
        raise StudyError(f"{path} lists no file. Add a row for each recording.")
    return best


def _read(path: Path, text: str) -> Manifest:
    entries: dict[RunId, Entry] = {}
    problems, finder = [], _Finder(path.parent)
    for line, row in _rows(path, text):
        try:
            entry = _entry(row, finder)
        except StudyError as error:
            problems.append(f"Line {line}: {error}")
            continue
        if entries.setdefault(entry.id, entry) is not entry:
            problems.append(f"Line {line}: {entry.id} is listed twice. Change one run number.")
    return Manifest(list(entries.values()), problems)


def _rows(path: Path, text: str) -> Iterator[tuple[int, dict[str, str]]]:
    if text.count("\n") > MAX_ROWS:
        raise StudyError(f"{path} has over {MAX_ROWS:,} lines. Split it.")
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            table = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise StudyError(f"{path} is not a CSV table ({error}). Save it as CSV.") from error
        for position, (_, cells) in enumerate(table):
            header = [cell.lower().lstrip("# ") for cell in cells]
            if all(header.count(column) == 1 for column in COLUMNS):
                return (
                    (line, dict(zip(header, cells, strict=False)))
                    for line, cells in table[position + 1 :]
                    if any(cells) and not _is_comment(cells) and cells != table[position][1]
                )
    raise _no_header(path)


def _no_header(path: Path) -> StudyError:
    return StudyError(
        f"{path} has no header row naming each of {','.join(COLUMNS)} once. "
        f"If it is a manifest, add that row. {ONE_RECORDING}"
    )


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and sum(map(bool, cells)) < len(COLUMNS)


class _Finder:
    """Finds files as Windows and macOS do, whatever their letter case and form of accents."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listings: dict[Path, dict[str, list[Path]]] = {}

    def find(self, written: str) -> Path:
        file = self._folder / written.replace("\\", "/")
        with suppress(OSError):  # such as a name that is too long
            if (found := self._existing(file)) and is_recording(found):
                return found
        raise StudyError(f"There is no file {file}. Paths start from the manifest's folder.")

    def _existing(self, path: Path) -> Path | None:
        if path.exists():
            return path
        if len(path.parts) > 100 or path == path.parent:
            return None
        if (parent := self._existing(path.parent)) is None:
            return None
        if parent not in self._listings:
            self._listings[parent] = {}
            for child in parent.iterdir():
                self._listings[parent].setdefault(_folded(child.name), []).append(child)
        matches = self._listings[parent].get(_folded(path.name), [])
        return matches[0] if len(matches) == 1 else None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _entry(row: dict[str, str], finder: _Finder) -> Entry:
    """Turn a row into an entry, or raise one error that lists all of its problems."""
    empty = [column for column in COLUMNS if not row.get(column)]
    problems = [f"Fill in {', '.join(empty)}."] if empty else []
    values: dict[str, Any] = {}
    for column in (column for column in COLUMNS if column not in empty):
        try:
            values[column] = _value(column, row[column], finder)
        except StudyError as error:
            problems.append(str(error))
    if problems:
        raise StudyError(" ".join(problems))
    return Entry(values.pop("file"), RunId(**values))


def _value(column: str, cell: str, finder: _Finder) -> Path | int | str:
    if column == "file":
        return finder.find(cell)
    if column != "run":
        # pandas writes a column of whole numbers as 1.0 if it has ever held a blank.
        return clean_id(column, re.sub(r"^([0-9]+)[.,]0$", r"\1", cell))
    if not (run := re.fullmatch(r"(?i:run-?)?([0-9]{1,6})(?:[.,]0+)?", cell)):
        raise StudyError(f"The run {cell!r} is no whole number. Number runs 1, 2, 3.")
    return int(run[1])
