"""MNE's own FIF."""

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
    if path.suffix.lower() == ".fif":
        with path.open("rb") as file:
            file.seek(-len(_NO_NEXT_TAG), 2)
            if file.read() != _NO_NEXT_TAG:
                request.note_cut_short()
    return as_source(request, stored_in(request, raw))
