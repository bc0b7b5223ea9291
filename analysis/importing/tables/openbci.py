"""The OpenBCI GUI's text. Before version 5 it has no header row, and few columns."""

import re

from analysis.importing.decoding.channels import choose_eeg, numbered_labels
from analysis.importing.request import Request
from analysis.importing.tables.cells import is_number
from analysis.importing.tables.layout import Layout, stated_rate
from analysis.importing.tables.sniffing import Table

_EXG = re.compile(r"EXG Channel ([0-9]{1,3})", re.IGNORECASE)
_BOARD_SIZES = (16, 8, 4)


def openbci_layout(request: Request, table: Table) -> Layout | None:
    labels = list(table.header or [])
    found = {at: exg for at, label in enumerate(labels) if (exg := _EXG.fullmatch(label))}
    columns = sorted(found, key=lambda at: int(found[at][1]))
    if not columns:
        if table.header or not re.search("%(OpenBCI|OBCI)", table.preamble, re.IGNORECASE):
            return None
        labels, columns = _old_columns(request, table)
    for column, label in zip(columns, numbered_labels(request, len(columns)), strict=True):
        if not request.names_markers(labels[column]):
            labels[column] = label
    choice = choose_eeg(request, labels)
    return Layout(labels, choice, ["µV"] * len(choice.rows), stated_rate(table.preamble), "OpenBCI")


def _old_columns(request: Request, table: Table) -> tuple[list[str], list[int]]:
    """Label an old file's columns: index, EEG, three or more auxiliaries, and perhaps times."""
    row = table.rows[0][: table.width]
    n_numbers = next((at for at, cell in enumerate(row) if not is_number(cell)), len(row))
    if stated := re.search(r"number of channels\D*([0-9]+)", table.preamble, re.IGNORECASE):
        n_channels = int(stated[1])
    else:
        n_channels = next((size for size in _BOARD_SIZES if size < n_numbers), 0)
    if not 0 < n_channels < n_numbers:
        raise request.damaged("its rows are too short for its channels")
    labels = ["Sample Index", *[""] * (table.width - 1)]
    if n_numbers < table.width:
        labels[-1] = "Timestamp"
    return labels, list(range(1, n_channels + 1))
