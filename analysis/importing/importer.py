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
    """Add all the recordings that a manifest lists to a study.

    Either every file is added, or none is. A run that the study already has from the same file
    is skipped, so a manifest can grow and be imported again. The options apply to every file.

    Parameters
    ----------
    manifest : str or path-like
        A CSV table with the columns file, subject, session, run and task. Paths in it start from
        its own folder.
    study : str or path-like
        The study's folder. It is created if it does not exist.
    channels : sequence of str, optional
        The labels of the signals to keep. If the file does not name its electrodes, give all
        their names in order instead, with "-" for any to leave out. By default, the EEG is
        recognised by its labels.
    sfreq : float, optional
        The sample rate in hertz, for a table that gives none, or for a table or XDF file whose
        timestamps contradict its stated rate. Otherwise the file's own rate is used.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit that the numbers really have. It overrules the unit in the file.
    stream : str, optional
        The name or number of the EEG stream in an XDF file. By default, the only one of type EEG.
    cnt_bits : {16, 32}, optional
        The bits per sample of a Neuroscan CNT file. By default, worked out from the samples.
    progress : Progress, optional
        Is told how far the import is. Its `warn` method gets a note on whatever was assumed,
        renamed, lost or left out. By default, nothing is shown.

    Returns
    -------
    list of pathlib.Path
        The header file (.vhdr) of each new run. It is empty if the study already had them all.

    Raises
    ------
    StudyError
        If an option, a row or a file is wrong, if a run number is taken by another recording, or
        if a recording is a copy of another. One message lists the problems of all rows and files.

    Examples
    --------
    >>> import eegrig
    >>> runs = eegrig.import_manifest("manifest.csv", "study")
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
    """Add one recording to a study, as the next run of its subject, session and task.

    An ID that BIDS does not allow is mapped to one that it does, as "P_01" is to "P01".

    Parameters
    ----------
    file : str or path-like
        The recording: EDF, BDF, GDF, BrainVision, EEGLAB, FIF, XDF, Neuroscan CNT, Curry, or a
        text table of samples.
    study : str or path-like
        The study's folder. It is created if it does not exist.
    subject : str
        The person's code, such as "01". Never give a name.
    task : str
        What the person did, such as "rest".
    session : str, default "1"
        The session in which it was recorded.
    channels : sequence of str, optional
        The labels of the signals to keep. If the file does not name its electrodes, give all
        their names in order instead, with "-" for any to leave out. By default, the EEG is
        recognised by its labels.
    sfreq : float, optional
        The sample rate in hertz, for a table that gives none, or for a table or XDF file whose
        timestamps contradict its stated rate. Otherwise the file's own rate is used.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit that the numbers really have. It overrules the unit in the file.
    stream : str, optional
        The name or number of the EEG stream in an XDF file. By default, the only one of type EEG.
    cnt_bits : {16, 32}, optional
        The bits per sample of a Neuroscan CNT file. By default, worked out from the samples.
    progress : Progress, optional
        Is told how far the import is. Its `warn` method gets a note on whatever was assumed,
        renamed, lost or left out. By default, nothing is shown.

    Returns
    -------
    list of pathlib.Path
        The new run's header file (.vhdr). The list is empty if this file was imported before,
        with the same subject, session and task.

    Raises
    ------
    StudyError
        If an option or an ID is wrong, if the file cannot be read, or if the study has the same
        recording under another name. Nothing is added then.

    Examples
    --------
    >>> import eegrig
    >>> runs = eegrig.import_file("one.edf", "study", subject="01", task="rest")
    """
    hints = Hints(channels=channels, sfreq=sfreq, unit=unit, stream=stream, cnt_bits=cnt_bits)
    ids = clean_id("subject", subject), clean_id("session", session), clean_id("task", task)
    listed = Manifest([Entry(Path(file), RunId(*ids, run=1))], [])
    return Batch(Path(study), hints, progress or Progress()).add(listed, renumber=True)
