"""Text tables: those of Emotiv, OpenBCI and BrainFlow, and any other."""

from functools import partial
from pathlib import Path

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.files.text import NotTextError, read_lines
from analysis.importing.decoding.breaks import joins_at
from analysis.importing.decoding.clock import settle_rate, too_slow
from analysis.importing.decoding.companions import Companion, Companions
from analysis.importing.decoding.marker_list import with_listed_markers
from analysis.importing.request import Request
from analysis.importing.source import Source, read_frames
from analysis.importing.tables.brainflow import brainflow_layout
from analysis.importing.tables.emotiv import emotiv_layout
from analysis.importing.tables.layout import plain_layout
from analysis.importing.tables.muse import has_only_band_powers
from analysis.importing.tables.openbci import openbci_layout
from analysis.importing.tables.rows import Rows
from analysis.importing.tables.sideways import sniff_either_way
from analysis.importing.tables.sniffing import WHAT, Lines

# Each gives None for a table that is not its program's.
_LAYOUTS = (emotiv_layout, openbci_layout, brainflow_layout)


def open_table(request: Request) -> Source:
    try:
        return from_lines(request, lambda: read_lines(request.path, WHAT))
    except NotTextError as error:
        raise StudyError(
            f"{request.path} is not text, nor in another format that eegrig import --help lists. "
            "Export it as EDF or CSV; or, if it is part of a recording, put the rest beside it."
        ) from error


def from_lines(request: Request, lines: Lines) -> Source:
    table = sniff_either_way(request, lines)
    layouts = (recognise(request, table) for recognise in _LAYOUTS)
    layout = next(filter(None, layouts), None) or plain_layout(request, table)
    rows, numbers = Rows(request, table, layout), request.scratch / "numbers"
    with numbers.open("wb") as file:
        for batch in rows.batches():
            file.write(batch.astype("<f8").tobytes())
    if rows.count < 2:
        raise request.damaged("it has fewer than two rows of samples")
    n_eeg, n_columns = len(layout.channels.rows), len(rows.columns)
    others = [
        Companion(
            rows.labels[column],
            partial(_column, numbers, n_columns, at),
            rows.count,
            in_seconds=column in rows.dated,
            words=rows.words(column),
        )
        for at, column in enumerate(rows.columns[n_eeg:], n_eeg)
    ]
    companions = Companions(request, others, rows.count)
    expected_hz = layout.sfreq or request.hints.sfreq
    stated_hz, measured_hz = layout.sfreq, companions.measured_sfreq(expected_hz)
    if not (expected_hz or measured_hz) and (stated_hz := layout.counted_sfreq):
        request.note(f"its rate, {stated_hz:g} Hz, was worked out from its counter.")
    if measured_hz is None and has_only_band_powers(table.header or [], table.rows):
        raise too_slow(request, None)
    sfreq = settle_rate(request, stated_hz, measured_hz)
    listed = rows.own_markers.events(sfreq)
    if measured_hz is None:  # times would show whether the parts follow each other
        listed += joins_at(rows.joins, sfreq)
    events, gaps = companions.timeline(sfreq, listed)
    source = Source(
        samples_file=request.path,
        sfreq=sfreq,
        n_stored=rows.count,
        channels=layout.channels,
        read=read_frames(numbers, "<f8", n_columns, range(n_eeg)),
        units=layout.units,
        events=events,
        gaps=gaps,
        manufacturer=layout.manufacturer,
    )
    return with_listed_markers(request, source)


def _column(numbers: Path, n_columns: int, column: int, start: int, stop: int) -> Floats:
    values: Floats = read_frames(numbers, "<f8", n_columns, [column])(start, stop)[0]
    return values
