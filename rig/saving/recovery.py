"""Finishing runs whose recording was cut off."""

import shutil
import time
from os import PathLike
from pathlib import Path

from analysis import Progress, StudyError
from analysis.for_rig.files import claim
from analysis.for_rig.study import RunId, journals, list_runs, log, participants, settle
from rig.errors import RigError
from rig.journal.notes import End
from rig.journal.records import Journal
from rig.performing.acquisition import POLL_S
from rig.saving.run_files import SavedRun, save_run

_MADE_FROM_THE_JOURNAL = (
    "eeg.eeg",
    "eeg.vmrk",
    "eeg.json",
    "channels.tsv",
    "events.tsv",
    "events.json",
)


def recover(
    study: str | PathLike[str], *, deleted: bool = False, progress: Progress | None = None
) -> list[SavedRun]:
    """Add to a study each recording that was cut off before it was saved.

    The journals stay as they are.

    Parameters
    ----------
    study : str or path
        The study folder.
    deleted : bool
        Whether also to bring back runs that were once in the study, and were deleted.
    progress : Progress, optional
        Is told how far the work is, and any warnings.

    Returns
    -------
    list of SavedRun
        The runs that were added.

    Raises
    ------
    RigError
        If the folder is no study, or a journal cannot be recovered. The others are recovered first.
    """
    study, progress = Path(study), progress or Progress()
    settle(study)
    if not journals.list_journals(study) and not list_runs(study):
        raise RigError(f"{study} holds no journal. Name the folder that was given as --study.")
    journals.mark_saved(study)
    cut_off = journals.without_run(study)
    for run in [run for run, path in cut_off.items() if journals.was_saved(path) and not deleted]:
        progress.warn(f"{run} was deleted, and stays so. To bring it back, add --deleted.")
        del cut_off[run]
    sizes = {run: _sizes(study, run, path) for run, path in cut_off.items()}
    if sizes:  # where the disk has no locks, only its growth shows that a journal is in use
        time.sleep(5 * POLL_S)
    saved, failures = [], []
    for done, run in enumerate(sizes, start=1):
        try:
            with claim(path := cut_off[run]) as ours:
                if not ours or _sizes(study, run, path) != sizes[run]:
                    progress.warn(f"{path} is still being recorded or saved, and was left alone.")
                elif not run.path(study, "eeg.vhdr").exists():  # or it was finished meanwhile
                    journal = Journal(path)
                    if deleted or not _was_deleted_unmarked(journal, progress):
                        saved.append(_finish(study, run, journal, progress))
        except (RigError, StudyError, OSError) as error:
            failures.append(f"{run}: {error}")
        progress.step("Recovering", done, len(sizes))
    participants.list_participants(study, progress)
    if failures:
        listing = "\n  ".join(failures)
        raise RigError(f"Runs recovered: {len(saved)}. These could not be:\n  {listing}")
    return saved


def _was_deleted_unmarked(journal: Journal, progress: Progress) -> bool:
    """Ask whether a run was deleted, if it ended well but is too old to have a receipt."""
    if journal.header.format > 1 or not journal.notes_of(End):
        return False
    doubt = f"{journal.header.run} was not cut off, so it may have been deleted on purpose."
    if (wanted := progress.ask(f"{doubt} Bring it back?")) is None:
        progress.warn(f"{doubt} If so, delete it again: it will then stay deleted.")
    elif not wanted:
        journals.write_receipt(journal.path)
    return wanted is False


def _finish(study: Path, run: RunId, journal: Journal, progress: Progress) -> SavedRun:
    if any(one.action == "relabel" for one in log.read_copy(journal.path)):
        journal.header = journal.header.model_copy(update={"run": run})
    if journal.header.run != run:
        raise RigError(f"{journal.path} holds {journal.header.run}. Give it that name.")
    _clear_leftovers(study, run)
    return save_run(journal, study, progress)


def _sizes(study: Path, run: RunId, journal: Path) -> list[int]:
    return [path.stat().st_size for path in [journal, *study.glob(f".staging-*/**/{run}_*")]]


def _clear_leftovers(study: Path, run: RunId) -> None:
    """Remove what an interrupted save left behind. Files already in the study are set aside."""
    for scratch in study.glob(".staging-*"):
        if any(scratch.rglob(f"{run}_*")):
            shutil.rmtree(scratch)
    for file in (run.path(study, suffix) for suffix in _MADE_FROM_THE_JOURNAL):
        if file.exists():
            aside = journals.journal_path(study, run).with_name(
                f"{file.name}.{time.time_ns()}.unfinished"
            )
            file.rename(aside)
