"""EmotivPRO's CSV, with or without its title row, and TestBench's."""

import re

import numpy as np

from analysis.importing.decoding.channels import choose_eeg
from analysis.importing.request import Request
from analysis.importing.tables.cells import to_numbers
from analysis.importing.tables.layout import Layout, stated_rate
from analysis.importing.tables.sniffing import Table

_LABELS = re.compile(r'labels:([^,;\t|"\n]*)', re.IGNORECASE)


def emotiv_layout(request: Request, table: Table) -> Layout | None:
    if table.header is None and (found := _LABELS.search(table.preamble)):
        labels = found[1].split()  # TestBench lists them within its title
        if len(labels) != table.width:
            raise request.damaged(f"it has {len(labels)} labels, but {table.width} columns")
    elif table.header and "eeg.counter" in map(str.lower, table.header):
        labels = table.header
    else:
        return None
    choice = choose_eeg(request, labels)
    units, sfreq = ["µV"] * len(choice.rows), stated_rate(table.preamble)
    return Layout(labels, choice, units, sfreq, "Emotiv", _counted_rate(table))


def _counted_rate(table: Table) -> float | None:
    """The rate from EmotivPRO's counter, which restarts each second, for when times are lost."""
    if not table.header:
        return None
    column = [label.lower() for label in table.header].index("eeg.counter")
    counter = to_numbers(table.first_cells(column))
    turns = set(1 - np.diff(counter)[np.diff(counter) < 0])
    return float(turns.pop()) if turns in ({128}, {256}) else None
