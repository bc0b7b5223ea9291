"""Importing one file or a whole manifest. Either every file is added, or none is."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from analysis.errors import StudyError
from analysis.importing.batch import Batch
from analysis.importing.formats.catalog import reader_of
from analysis.importing.labels import clean_id
from analysis.importing.manifest import ONE_RECORDING, Entry, Manifest, read_manifest
from analysis.importing.request import Hints
from analysis.progress import Progress
from analysis.study.names import RunId


def import_manifest(
    manifest: str | PathLike[str],
    study: str | PathLike[str],
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
    cnt_bits: int | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Add the files that a manifest lists to a study, which is created if need be.

    `channels` picks the EEG by its labels, or names it in order where the file does not.
    `sfreq` is in hertz, for files that do not say. `unit` is the one that the numbers really
    have, such as "mV". `stream` is the name or number of the EEG in XDF, and `cnt_bits` the width
    of Neuroscan's samples, where those cannot be worked out.

    Returns the new runs' header files; a run that the study already has from the same file is
    passed over. Whatever was assumed, mapped or left out goes to `progress.warn`.
    """
    hints = Hints(channels=channels, sfreq=sfreq, unit=unit, stream=stream, cnt_bits=cnt_bits)
    if reader_of(Path(manifest)):
        raise StudyError(ONE_RECORDING)
    listed = read_manifest(Path(manifest))
    return Batch(Path(study), hints, progress or Progress()).add(listed)


def import_file(
    file: str | PathLike[str],
    study: str | PathLike[str],
    *,
    subject: str,
    task: str,
    session: str = "1",
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
    cnt_bits: int | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Add one file as the session's next run of `task`. Otherwise like `import_manifest`."""
    hints = Hints(channels=channels, sfreq=sfreq, unit=unit, stream=stream, cnt_bits=cnt_bits)
    ids = clean_id("subject", subject), clean_id("session", session), clean_id("task", task)
    listed = Manifest([Entry(Path(file), RunId(*ids, run=1))], [])
    return Batch(Path(study), hints, progress or Progress()).add(listed, renumber=True)
