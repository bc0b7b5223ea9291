"""EEGLAB's .set, with its samples inside or in a .fdt file.

MNE loads inner samples whole, and pairs a copied .set with the original's .fdt.
"""

from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import StudyError
from analysis.importing.decoding.channels import kind_of_type, numbered_labels
from analysis.importing.decoding.triggers import code_name
from analysis.importing.formats.matlab import Matrix, read_fields
from analysis.importing.request import Request
from analysis.importing.source import Source, read_frames
from analysis.importing.stored import Stored, as_source
from analysis.signals.events import JOIN, Event

_FIELDS = ("nbchan", "pnts", "trials", "srate", "chanlocs", "event")
_NUMBERED_BOUNDARY = "-99"  # where all types are numbers


def open_eeglab(request: Request) -> Source:
    fields = read_fields(request, "EEG", _FIELDS, "data")
    if int(fields.get("trials", 1)) > 1:
        raise StudyError(f"{request.path} holds epochs. Give the continuous recording.")
    n_channels, sfreq = int(fields["nbchan"]), float(fields["srate"])
    request.check_channel_count(n_channels)
    request.check_sfreq(sfreq)
    file, matrix = request.path, fields["data"]
    if isinstance(matrix, str):
        file, matrix = _outer_samples(request, matrix, n_channels, int(fields["pnts"]))
    if matrix.shape[0] != n_channels:
        raise request.damaged(f"it declares {n_channels} channels, but has {matrix.shape[0]}")

    places = _records(fields.get("chanlocs"), "labels")
    labels = [_text(place["labels"]) for place in places]
    if len(labels) != n_channels or not any(labels):
        labels, places = numbered_labels(request, n_channels), [{}] * n_channels
    stored = Stored(
        file=file,
        sfreq=sfreq,
        n_samples=matrix.shape[1],
        reader=matrix.reader,
        labels=labels,
        kinds=[kind_of_type(_text(place.get("type"))) for place in places],
        units=[""] * n_channels,  # EEGLAB stores none
        events=_events(fields.get("event"), sfreq),
    )
    return as_source(request, stored)


def _outer_samples(
    request: Request, stated: str, n_channels: int, n_declared: int
) -> tuple[Path, Matrix]:
    if stated.lower().endswith(".dat"):
        raise StudyError(f"{request.path} is in EEGLAB's old .dat form. Save it again in EEGLAB.")
    file = request.samples_beside(f"{request.path.stem}.fdt", stated)
    n_stored = file.stat().st_size // (4 * n_channels)
    if n_stored > n_declared:
        raise StudyError(f"{file} is longer than {request.path} says. Give it its own .fdt file.")
    if n_stored < n_declared:
        request.note_cut_short()
    return file, Matrix(
        (n_channels, n_stored), lambda rows: read_frames(file, "<f4", n_channels, rows)
    )


def _events(listed: Any, sfreq: float) -> list[Event]:
    """EEGLAB's events. Their latencies count samples from 1."""
    return [
        Event(
            (_number(event["latency"]) - 1) / sfreq,
            float(np.nan_to_num(_number(event.get("duration")))) / sfreq,
            JOIN if (name := _text(event.get("type"))) == _NUMBERED_BOUNDARY else name,
        )
        for event in _records(listed, "latency")
    ]


def _records(structure: Any, key: str) -> list[dict[str, Any]]:
    """A MATLAB struct array as a list of records, whichever shape the reader gave it in."""
    if isinstance(structure, list):
        return [record for record in structure if isinstance(record, dict) and key in record]
    if not isinstance(structure, dict) or key not in structure:
        return []
    if not isinstance(structure[key], list | np.ndarray):
        return [structure]
    count = len(structure[key])
    lists = {
        name: values
        for name, values in structure.items()
        if isinstance(values, list | np.ndarray) and len(values) == count
    }
    return [{name: values[at] for name, values in lists.items()} for at in range(count)]


def _number(value: Any) -> float:
    values = np.ravel(np.nan if value is None else value)
    return float(values[0]) if values.size and values.dtype.kind in "fiu" else np.nan


def _text(value: Any) -> str:
    while isinstance(value, list) and value:  # a cell
        value = value[0]
    if isinstance(value, str):
        return value.strip()
    return "" if np.isnan(number := _number(value)) else code_name(number)
