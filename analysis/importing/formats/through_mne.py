"""An MNE Raw as a file's stored signals."""

import io
import re
import warnings
from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from analysis.importing.decoding.channels import TRIGGER
from analysis.importing.request import Request
from analysis.importing.source import Read, Source, block_bounds
from analysis.importing.stored import Stored, as_source
from analysis.signals.events import Event

_OMITTED = re.compile(r"Omitted ([0-9]+) annotation")


def read_raw(request: Request, read: Callable[..., Any], file: Path, **options: Any) -> Any:
    """Call one of MNE's readers, and note the markers that it drops."""
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        mne.utils.catch_logging("warning"),
        redirect_stdout(io.StringIO()),  # mffpy prints
    ):
        raw = read(file, **options)
    for warning in caught:
        if omitted := _OMITTED.match(str(warning.message)):
            request.note(f"{omitted[1]} markers lie outside its samples, and were left out.")
    return raw


def stored_in(request: Request, raw: Any, scales: Sequence[float] | None = None) -> Stored:
    """The signals in volts, or as they were before MNE applied these `scales`."""
    kinds, n_signals = raw.get_channel_types(), len(raw.ch_names)
    applied = np.ones(n_signals) if scales is None else np.array(scales)
    applied[np.array(kinds) == TRIGGER] = 1

    def reader(rows: list[int]) -> Read:
        def read(start: int, stop: int) -> Any:
            # Some readers load every signal to give one.
            with redirect_stdout(io.StringIO()):
                parts = [
                    raw.get_data(rows, start + first, start + last, verbose="error")
                    for first, last in block_bounds(stop - start, n_signals)
                ]
            return np.hstack(parts) / applied[rows, None]

        return read

    n_samples = int(raw.n_times)
    if not _can_read(reader([0]), n_samples - 1):
        n_samples = bisect_left(
            range(n_samples), True, key=lambda at: not _can_read(reader([0]), at)
        )
        request.note_cut_short()
    onsets_s, durations_s = raw.annotations.onset - raw.first_time, raw.annotations.duration
    marks = zip(onsets_s, np.nan_to_num(durations_s), raw.annotations.description, strict=True)
    return Stored(
        file=Path(raw.filenames[0] or request.path),
        sfreq=round(float(raw.info["sfreq"]), 6),  # some headers hold its reciprocal
        n_samples=n_samples,
        reader=reader,
        labels=raw.ch_names,
        kinds=kinds,
        units=["V"] * n_signals,
        events=[Event(float(at_s), float(for_s), str(name)) for at_s, for_s, name in marks],
        bad_labels=raw.info["bads"],
        mains_hz=round(raw.info["line_freq"]) if raw.info["line_freq"] in (50, 60) else None,
    )


def from_memory(request: Request, raw: Any) -> Source:
    """A caller's own Raw. No file stands for it, since it may have been cropped or filtered."""
    stored = stored_in(request, raw)
    is_bdf = stored.file.suffix.lower() == ".bdf" and "Status" in raw.ch_names
    maker = "BioSemi" if is_bdf and not raw.info["custom_ref_applied"] else None
    return as_source(request, replace(stored, file=request.scratch, manufacturer=maker))


def _can_read(read: Read, sample: int) -> bool:
    try:
        read(sample, sample + 1)
    except OSError:
        raise
    except Exception:  # MNE fails in several ways on half a record
        return False
    return True
