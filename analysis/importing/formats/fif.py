"""MNE's own FIF."""

from bisect import bisect_left
from dataclasses import replace
from typing import Any

import mne

from analysis.errors import StudyError
from analysis.importing.formats.through_mne import read_raw, stored_in
from analysis.importing.request import Request
from analysis.importing.source import Source
from analysis.importing.stored import as_source

# A file that was closed properly ends in an empty tag that points to no next one.
_NO_NEXT_TAG = b"\xff" * 4


def open_fif(request: Request) -> Source:
    path = request.path
    try:
        raw = read_raw(request, mne.io.read_raw_fif, path, allow_maxshield="yes")
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
        raise StudyError(f"{path} holds no continuous EEG. Give the raw recording.") from error
    n_stored = int(raw.n_times)
    if not _can_read(raw, n_stored - 1):
        n_stored = bisect_left(range(n_stored), True, key=lambda at: not _can_read(raw, at))
    elif path.suffix.lower() == ".fif":
        with path.open("rb") as file:
            file.seek(-len(_NO_NEXT_TAG), 2)
            if file.read() != _NO_NEXT_TAG:
                request.note_cut_short()
    if n_stored < raw.n_times:
        request.note_cut_short()
    return as_source(request, replace(stored_in(request, raw), n_samples=n_stored))


def _can_read(raw: Any, sample: int) -> bool:
    try:
        raw.get_data([0], sample, sample + 1, verbose="error")
    except Exception:  # MNE fails in several ways on half a buffer
        return False
    return True
