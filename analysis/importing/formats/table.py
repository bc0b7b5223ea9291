"""Text tables: those of Emotiv, OpenBCI and BrainFlow, and any other."""

from dataclasses import replace

from analysis.errors import StudyError
from analysis.files.text import NotTextError, read_lines
from analysis.importing.decoding.clock import settle_rate
from analysis.importing.decoding.companions import Companions
from analysis.importing.decoding.marker_list import with_listed_markers
from analysis.importing.decoding.triggers import code_name
from analysis.importing.request import Request
from analysis.importing.source import Source, after_gaps, read_frames
from analysis.importing.tables.brainflow import brainflow_layout
from analysis.importing.tables.emotiv import emotiv_layout
from analysis.importing.tables.layout import plain_layout
from analysis.importing.tables.openbci import openbci_layout
from analysis.importing.tables.rows import Rows
from analysis.importing.tables.sideways import sniff_either_way
from analysis.importing.tables.sniffing import WHAT

# Each gives None for a table that is not its program's.
_LAYOUTS = (emotiv_layout, openbci_layout, brainflow_layout)


def open_table(request: Request) -> Source:
    try:
        table = sniff_either_way(request, lambda: read_lines(request.path, WHAT))
    except NotTextError as error:
        raise StudyError(
            f"{request.path} is not text, nor in another format that eegrig import --help lists. "
            "Export it as EDF or CSV; or, if it is part of a recording, put the rest beside it."
        ) from error
    layouts = (recognise(request, table) for recognise in _LAYOUTS)
    layout = next(filter(None, layouts), None) or plain_layout(request, table)
    rows, numbers, n_stored = Rows(request, table, layout), request.scratch / "numbers", 0
    with numbers.open("wb") as file:
        for batch in rows.batches():
            file.write(batch.astype("<f8").tobytes())
            n_stored += len(batch)
    if n_stored < 2:
        raise request.damaged("it has fewer than two rows of samples")
    n_eeg, n_columns = len(layout.channels.rows), len(rows.columns)
    companions = Companions(
        request,
        {at: layout.labels[rows.columns[at]] for at in range(n_eeg, n_columns)},
        lambda at, start, stop: read_frames(numbers, "<f8", n_columns, [at])(start, stop)[0],
        n_stored,
    )
    expected_hz = layout.sfreq or request.hints.sfreq
    stated_hz, measured_hz = layout.sfreq, companions.measured_sfreq(expected_hz)
    if not (expected_hz or measured_hz) and (stated_hz := layout.counted_sfreq):
        request.note(f"its rate, {stated_hz:g} Hz, was worked out from its counter.")
    sfreq = settle_rate(request, stated_hz, measured_hz)
    gaps = companions.gaps(sfreq)
    words = {code_name(code): word for code, word in rows.words().items()}
    events = [
        replace(event, trial_type=words.get(event.trial_type, event.trial_type))
        for event in companions.events(sfreq)
    ]
    source = Source(
        samples_file=request.path,
        sfreq=sfreq,
        n_stored=n_stored,
        channels=layout.channels,
        read=read_frames(numbers, "<f8", n_columns, range(n_eeg)),
        units=layout.units,
        events=after_gaps(events, gaps, sfreq),
        gaps=gaps,
        manufacturer=layout.manufacturer,
    )
    return with_listed_markers(request, source)
