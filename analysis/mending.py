"""Mending a study: excluding a run, giving it other labels, and adding a note."""

from os import PathLike
from pathlib import Path

from analysis.errors import StudyError
from analysis.progress import Progress
from analysis.recordings import list_files
from analysis.study import sidecar
from analysis.study.changes import log, moving
from analysis.study.journals import journal_path
from analysis.study.names import RunId, label
from analysis.study.numbering import check_session, next_run, query_labels
from analysis.study.participants import answers_of, read_participants
from analysis.study.reader import find_study, read_sidecar
from analysis.study.slips import point_to_recover

MAX_CHARACTERS = 2000


def exclude(
    run: str | PathLike[str],
    *,
    why: str | None = None,
    undo: bool = False,
    progress: Progress | None = None,
) -> None:
    """Leave a run out of every analysis and gallery, or take that back. Nothing is deleted.

    Parameters
    ----------
    run : str or path
        The run's .vhdr file.
    why : str
        The reason, which the report lists. Write no names. It is not needed with `undo`.
    undo : bool
        Whether to include the run again.
    progress : Progress, optional
        Is told any warnings.

    Raises
    ------
    StudyError
        If the file is not a run of a study, or the reason is missing.
    """
    progress = progress or Progress()
    if why is None and not undo:
        raise StudyError('Give the reason with --why "TEXT", or include the run with --undo.')
    text = "" if why is None else _one_line(why, "reason")
    study, file = _find(Path(run), progress)
    if undo and log.exclusion(log.read(file)) is None:
        progress.warn(f"{file.name} was not excluded.")
    else:
        log.add(study, file, log.Change(action="include" if undo else "exclude", text=text))


def note(run: str | PathLike[str], text: str, *, progress: Progress | None = None) -> None:
    """Add a note to a run. `list_runs` shows it.

    Parameters
    ----------
    run : str or path
        The run's .vhdr file.
    text : str
        The note, of up to 2,000 characters. Write no names.
    progress : Progress, optional
        Is told any warnings.

    Raises
    ------
    StudyError
        If the file is not a run of a study, or the note is empty or too long.
    """
    change = log.Change(action="note", text=_one_line(text, "note"))
    log.add(*_find(Path(run), progress or Progress()), change)


def relabel(
    run: str | PathLike[str],
    *,
    subject: str | None = None,
    session: str | None = None,
    progress: Progress | None = None,
) -> Path:
    """Move a run to another subject or session, with its journal and its cached features.

    It becomes the next run of its task there. The move happens whole or not at all: if it is cut
    off, the next command on the study finishes it or takes it back.

    Parameters
    ----------
    run : str or path
        The run's .vhdr file.
    subject, session : str, optional
        The right labels. One that is not given stays as it is. The session must be given if the
        run's time shows that it belongs to another of the new subject's.
    progress : Progress, optional
        Is told any warnings, and asked if a new label looks like a slip.

    Returns
    -------
    Path
        The run's new .vhdr file.

    Raises
    ------
    StudyError
        If a label is wrong or unchanged, or eegrig did not record or import the run.
    """
    progress = progress or Progress()
    study, file = _find(Path(run), progress)
    old = RunId.of(file)
    if not (old and file.suffix == ".vhdr" and sidecar.KEY in read_sidecar(file)):
        raise StudyError(f"Another tool wrote {file}. Import it under the right labels instead.")
    subject = old.subject if subject is None else label("subject", subject)
    if session is None and subject != old.subject:
        check_session(study, old, subject)
    session = old.session if session is None else label("session", session)
    if (subject, session) == (old.subject, old.session):
        raise StudyError(f"That would leave {old} as it is. Give another --subject or --session.")
    new = next_run(study, subject, session, old.task)
    query_labels(study, new, progress)
    read_participants(study)  # a table that cannot be read is refused before anything moves
    before, is_name = str(old), old.subject.isalpha() and len(old.subject) > 2
    if is_name:
        before = before.replace(f"sub-{old.subject}_", "sub-(a word)_")
    moving.move(study, old, new, log.Change(action="relabel", text=before))
    if is_name and (journal := journal_path(study, new)).exists():
        progress.warn(
            f"{journal} is never altered, and holds the old code. Mind that if it is a name."
        )
    if not (study / f"sub-{old.subject}").exists() and answers_of(study, old.subject):
        progress.warn(f"participants.tsv keeps the row of {old.subject}, who has no run now.")
    return new.path(study, "eeg.vhdr")


def _find(run: Path, progress: Progress) -> tuple[Path, Path]:
    """The study that holds a run, and the run's EEG file. Any file of the run may name it."""
    remedy = "Name a run's .vhdr file; eegrig runs STUDY --json lists them."
    if not run.is_file():
        raise StudyError(f"There is no file {run}. {remedy}")
    study = find_study(run.absolute().parent)
    point_to_recover(study, progress)
    stem = run.name.rpartition("_")[0]
    if not (files := [one for one in list_files(study) if one.name.rpartition("_")[0] == stem]):
        raise StudyError(f"{run} is not a run of {study}. {remedy}")
    return study, files[0]


def _one_line(text: str, what: str) -> str:
    if not text.strip() or len(text) > MAX_CHARACTERS:
        raise StudyError(f"The {what} must have from 1 to {MAX_CHARACTERS:,} characters.")
    return " ".join("".join(one if one.isprintable() else " " for one in text).split())
