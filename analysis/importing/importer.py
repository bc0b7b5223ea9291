"""Importing one recording or a whole manifest. Either every file is added, or none is."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import mne

from analysis.errors import StudyError
from analysis.importing.batch import Batch, OnSummary, preview
from analysis.importing.formats.catalog import reader_of
from analysis.importing.labels import clean_id
from analysis.importing.manifest import ONE_RECORDING, Entry, Manifest, is_manifest, read_manifest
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
    markers: Sequence[str] | None = None,
    progress: Progress | None = None,
    on_summary: OnSummary | None = None,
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
    channels, sfreq, unit, stream, cnt_bits, markers, progress, on_summary : optional
        As for `import_file`.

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
    hints = Hints(
        channels=channels, sfreq=sfreq, unit=unit, stream=stream, cnt_bits=cnt_bits, markers=markers
    )
    if reader_of(Path(manifest)):
        raise StudyError(ONE_RECORDING)
    listed = read_manifest(Path(manifest))
    return Batch(Path(study), hints, progress or Progress()).add(listed, on_summary)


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
    markers: Sequence[str] | None = None,
    progress: Progress | None = None,
    on_summary: OnSummary | None = None,
) -> list[Path]:
    """Add one recording to a study, as the next run of its subject, session and task.

    An ID that BIDS does not allow is mapped to one that it does, as "P_01" is to "P01".

    Parameters
    ----------
    file : str or path-like
        The recording: a file of an amplifier's maker, EDF, XDF, EEGLAB, FIF, the arrays of MATLAB
        or NumPy, or a table of samples.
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
        recognised by its labels. "LABEL=NAME" keeps a signal and renames it.
    sfreq : float, optional
        The sample rate in hertz, for a table or array that gives none, or for one of these or an
        XDF file whose timestamps contradict its stated rate. Otherwise the file's own rate is used.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit that the numbers really have. It overrules the unit in the file.
    stream : str, optional
        Which XDF stream, variable or sheet is the EEG. By default, the only likely one.
    cnt_bits : {16, 32}, optional
        The bits per sample of a Neuroscan CNT file. By default, worked out from the samples.
    markers : sequence of str, optional
        The signals, XDF streams or lists of onsets that hold markers, but are not found by
        themselves.
    progress : Progress, optional
        Is told how far the import is. Its `warn` method gets a note on whatever was assumed,
        renamed, lost or left out. By default, nothing is shown.
    on_summary : callable, optional
        Is given a line for each new run, with its channels, rate, length, amplitude and events.
        Pass `print` to see them.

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
    hints = Hints(
        channels=channels, sfreq=sfreq, unit=unit, stream=stream, cnt_bits=cnt_bits, markers=markers
    )
    listed = Manifest([Entry(Path(file), _run_id(subject, session, task))], [])
    return Batch(Path(study), hints, progress or Progress()).add(listed, on_summary, renumber=True)


def import_raw(
    raw: Any,
    study: str | PathLike[str],
    *,
    subject: str | int,
    task: str,
    session: str | int = "1",
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    markers: Sequence[str] | None = None,
    progress: Progress | None = None,
    on_summary: OnSummary | None = None,
) -> list[Path]:
    """Add an MNE recording to a study, as the next run of its subject, session and task.

    It goes through the same checks as a file. Its annotations and trigger channels become events,
    and its bad channels stay marked. Nothing else of its `info` is kept but the mains frequency.

    Parameters
    ----------
    raw : mne.io.Raw
        The continuous recording. It need not be loaded, and it is not changed.
    study : str or path-like
        The study's folder. It is created if it does not exist.
    subject : str or int
        The person's code, such as "01". Never give a name.
    task : str
        What the person did, such as "rest".
    session : str or int, default "1"
        The session in which it was recorded.
    channels, markers, progress, on_summary : optional
        As for `import_file`.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit that the numbers really have. By default volts, as is MNE's rule.

    Returns
    -------
    list of pathlib.Path
        The new run's header file (.vhdr). The list is empty if these samples were imported
        before, with the same subject, session and task.

    Raises
    ------
    StudyError
        If `raw` is no continuous recording or has no EEG, if an option or an ID is wrong, or if
        the study has the same recording under another name. Nothing is added then.

    Examples
    --------
    >>> import eegrig, mne
    >>> raw = mne.io.read_raw("one.edf").crop(10, 70)
    >>> runs = eegrig.import_raw(raw, "study", subject="01", task="rest")
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise StudyError(
            f"import_raw takes one continuous MNE Raw, and got {type(raw).__name__}. "
            "Give each run's Raw by itself; for a file, call import_file."
        )
    hints = Hints(channels=channels, unit=unit, markers=markers)
    run = _run_id(str(subject), str(session), task)
    listed = Manifest([Entry(Path(f"Raw of {run.subject}, session {run.session}"), run, raw)], [])
    return Batch(Path(study), hints, progress or Progress()).add(listed, on_summary, renumber=True)


def preview_import(
    file: str | PathLike[str],
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
    cnt_bits: int | None = None,
    markers: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> list[str]:
    """Say how an import would understand a recording, or all those of a manifest.

    Every sample is read, and nothing is stored. No study is looked at, so copies are not found.

    Parameters
    ----------
    file : str or path-like
        The recording, or the manifest.
    channels, sfreq, unit, stream, cnt_bits, markers, progress : optional
        As for `import_file`.

    Returns
    -------
    list of str
        A line for each recording, with its channels, rate, length, amplitude and events.

    Raises
    ------
    StudyError
        If an option, a row or a file is wrong.

    Examples
    --------
    >>> import eegrig
    >>> [line] = eegrig.preview_import("one.edf")
    """
    hints = Hints(
        channels=channels, sfreq=sfreq, unit=unit, stream=stream, cnt_bits=cnt_bits, markers=markers
    )
    path, alone = Path(file), Manifest([Entry(Path(file), RunId("1", "1", "1", 1))], [])
    listed = read_manifest(path) if not reader_of(path) and is_manifest(path) else alone
    return preview(listed, hints, progress or Progress())


def _run_id(subject: str, session: str, task: str) -> RunId:
    ids = clean_id("subject", subject), clean_id("session", session), clean_id("task", task)
    return RunId(*ids, run=1)
