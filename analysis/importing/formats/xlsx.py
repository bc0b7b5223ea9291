"""Excel's workbooks. A sheet is copied out as text, and read as any table. No formula is run."""

import csv
import re
import zipfile
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from analysis.errors import StudyError
from analysis.files.text import read_lines
from analysis.importing.decoding.channels import electrode_name, listing
from analysis.importing.formats.table import from_lines
from analysis.importing.request import Request
from analysis.importing.source import Source
from analysis.importing.tables.sniffing import MAX_COLUMNS, WHAT
from analysis.importing.units import split_unit

_EXCELS_ROWS = 2**20
_JUDGED_ROWS = 100
# A formula that a script wrote has no result until a spreadsheet has opened and saved it.
_NO_RESULT = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)


def open_xlsx(request: Request) -> Source:
    if not zipfile.is_zipfile(request.path):
        raise request.unreadable("it is no .xlsx workbook, or it has a password")
    text = request.scratch / "sheet.txt"
    with zipfile.ZipFile(request.path) as archive, request.path.open("rb") as file:
        request.check_loadable(sum(entry.file_size for entry in archive.infolist()))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            sheet = _choose_sheet(request, book.worksheets)
            _check_results(request, archive, sheet._worksheet_path)
            _copy_out(request, sheet, text)
    return from_lines(request, lambda: read_lines(text, WHAT))


def _choose_sheet(request: Request, sheets: list[Any]) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    tops = {one: [*islice(one.iter_rows(values_only=True), _JUDGED_ROWS)] for one in sheets}
    filled = [sheet for sheet, top in tops.items() if any(map(any, top))]
    if (wanted := request.hints.stream) is not None:
        chosen = [sheet for sheet in filled if sheet.title.lower() == wanted.lower()]
    else:
        chosen = [sheet for sheet in filled if len(tops[sheet]) == _JUDGED_ROWS] or filled
        chosen = [sheet for sheet in chosen if _names_electrodes(tops[sheet])] or chosen
    if not filled:
        raise request.damaged("its sheets hold nothing")
    if len(chosen) != 1:
        problem = f"{len(chosen)} sheets that may be the EEG" if chosen else f"no sheet {wanted!r}"
        titles = listing([sheet.title for sheet in chosen or filled])
        raise StudyError(f"{request.path} has {problem}. Name one with --stream: {titles}.")
    if others := [sheet.title for sheet in filled if sheet is not chosen[0]]:
        request.note(f"these sheets were left out, with any markers in them: {listing(others, 8)}.")
    return chosen[0]


def _names_electrodes(rows: list[tuple[Any, ...]]) -> bool:
    texts = (cell for row in rows for cell in row if isinstance(cell, str))
    return any(electrode_name(split_unit(text)[0]) for text in texts)


def _check_results(request: Request, archive: zipfile.ZipFile, member: str) -> None:
    with archive.open(member) as sheet:
        tail = b""
        while part := sheet.read(2**20):
            if found := _NO_RESULT.search(tail + part):
                raise StudyError(
                    f"Cell {found[1].decode()} of {request.path} has a formula without a result, "
                    "and eegrig runs none. Open the file in a spreadsheet, and save it again."
                )
            tail = part[-(2**13) :]


def _copy_out(request: Request, sheet: Any, text: Path) -> None:
    width = n_rows = 0
    with text.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        for row in islice(sheet.iter_rows(values_only=True), _EXCELS_ROWS):
            cells = ["" if one is None else " ".join(str(one).split()) for one in row]
            while cells and not cells[-1]:
                cells.pop()
            # A sheet does not store a row's empty last cells.
            width, n_rows = min(max(width, len(cells)), MAX_COLUMNS), n_rows + 1
            writer.writerow(cells + [""] * (width - len(cells)) if cells else [])
    if n_rows == _EXCELS_ROWS and cells:
        request.note("it fills every row that a sheet has, so Excel may have cut off its end.")
