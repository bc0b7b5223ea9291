"""The list of markers that EmotivPRO exports beside a recording."""

import csv
import re
from dataclasses import replace

from analysis.errors import StudyError
from analysis.files.text import read_text
from analysis.importing.request import Request, beside
from analysis.importing.source import Source
from analysis.importing.tables.cells import is_blank, to_number
from analysis.signals.events import Event

# The streams that were exported with the EEG, as in name.md.pm.bp.csv.
_STREAMS = re.compile(r"(\.(md|mc|pm|fe|bp))+$", re.IGNORECASE)
_COLUMNS = ("latency", "duration", "marker_value")


def with_listed_markers(request: Request, source: Source) -> Source:
    """Add the markers from _intervalMarker.csv, unless the signals hold more exact ones."""
    if any(not one.marks_bad_signal and one.trial_type != "hardware" for one in source.events):
        return source
    file = beside(request.path, f"{_STREAMS.sub('', request.path.stem)}_intervalMarker.csv")
    if file is None:
        return source
    lines = [line for line in read_text(file, "list of markers").split("\n") if line.strip(",; ")]
    delimiter = ";" if lines and ";" in lines[0] else ","
    rows = csv.DictReader([line.lower() for line in lines], delimiter=delimiter, restval="")
    try:
        cells = [[row[column].strip().replace(",", ".") for column in _COLUMNS] for row in rows]
        events = [
            Event(float(latency), 0.0 if is_blank(duration) else to_number(duration, "."), value)
            for latency, duration, value in cells
        ]
    except (KeyError, ValueError, csv.Error) as error:
        raise StudyError(
            f"{file} must have numbers under {', '.join(_COLUMNS)}. "
            "Export it again, or move it away to do without markers."
        ) from error
    if events:
        request.note("its markers were taken from the _intervalMarker.csv beside it.")
    return replace(source, events=[*source.events, *events])
