"""Removing a participant who has withdrawn."""

import os
import re
import stat
from collections.abc import Callable
from itertools import chain
from os import PathLike
from pathlib import Path

from analysis.computing.budget import threads_for
from analysis.computing.parallel import workers
from analysis.errors import StudyError
from analysis.gallery.enrolling import doubts, with_threshold
from analysis.gallery.store import read_gallery, write_gallery
from analysis.progress import Progress
from analysis.study.changes.moving import settle
from analysis.study.journals import SOURCE_DATA
from analysis.study.participants import given_ids, unlist_participant
from analysis.study.reader import require_study
from analysis.study.slips import point_to_recover


def forget(
    subject: str,
    *,
    gallery: str | PathLike[str] | None = None,
    study: str | PathLike[str] | None = None,
    confirm: Callable[[str], bool] | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Remove a participant who has withdrawn from a gallery, a study or both.

    Parameters
    ----------
    subject : str
        The person's code.
    gallery : str or path, optional
        A gallery to refit without them.
    study : str or path, optional
        A study from which to delete their recordings, journals and features.
    confirm : callable, optional
        Is given a question that lists the folders to delete. Unless it returns True, nothing is
        changed, not even the gallery. It is not needed for a gallery alone.
    progress : Progress, optional
        Is told any warnings.

    Returns
    -------
    list of Path
        What was changed or deleted.

    Raises
    ------
    StudyError
        If the person is in neither, or the deletion was not confirmed.
    """
    progress, subject = progress or Progress(), subject.strip().removeprefix("sub-")
    if gallery is None and study is None:
        raise StudyError("Say where to forget them: give --gallery, --study or both.")
    before = None if gallery is None else read_gallery(Path(gallery))
    root = None if study is None else require_study(Path(study))
    if root:
        settle(root)
    given = given_ids(root) if root else {}
    subject = next((label for label, name in given.items() if name == subject), subject)
    folders = _theirs(root, subject) if root and subject else []
    enrolled = before is not None and subject in before.people
    places = (gallery, enrolled), (study, folders)
    absent = " or ".join(str(place) for place, held in places if place is not None and not held)
    if not enrolled and not folders:
        raise StudyError(
            f"There is no person {subject[:60]!r} in {absent}. Give the label after sub-, "
            "in the same letter case."
        )
    who = f"{subject}, imported as {given[subject]}," if subject in given else subject
    listing = "".join(f"\n  {folder}" for folder in folders)
    if folders and not (confirm and confirm(f"Delete these of {who} for good?{listing}\n")):
        raise StudyError("Nothing was changed. Confirm the deletion when asked, or add --yes.")
    if absent:
        progress.warn(f"{subject} was not in {absent}.")
    changed = []
    if gallery is not None and before and enrolled:
        with workers(threads_for(before.enrolment.values.size), Path(gallery)):
            after = with_threshold(before.without(subject), progress)
        write_gallery(Path(gallery), after)
        changed.append(Path(gallery))
        for doubt in doubts(after):
            progress.warn(doubt)
    if root and folders:
        unlist_participant(root, subject)
        for folder in folders:
            _delete(folder, progress)
    if root:
        point_to_recover(root, progress)
    return changed + folders


def _theirs(study: Path, subject: str) -> list[Path]:
    """All that BIDS names for them, found by comparing names: no ID is read as a path or pattern.

    The recordings come last, so that a removal which was cut off can be repeated.
    """
    named = re.compile(rf"sub-{re.escape(subject)}([_.].*)?")
    found = []
    # Labs often link these to another disk. Other links may lead to other studies.
    linked = [study / name for name in (SOURCE_DATA, "derivatives") if (study / name).is_symlink()]
    for parent, folders, files in chain(*map(os.walk, [*linked, study])):
        found += [Path(parent, name) for name in sorted(folders + files) if named.fullmatch(name)]
        folders[:] = sorted(
            name for name in folders if not named.fullmatch(name) and name != ".git"
        )
    return sorted(found, key=lambda path: path.parent == study)


def _delete(path: Path, progress: Progress) -> None:
    if (target := path.resolve()) != path.parent.resolve() / path.name:  # junctions count too
        progress.warn(f"{path} was a link. Delete what it led to yourself: {target}")
        path.unlink()
        return
    path.chmod(path.stat().st_mode | stat.S_IWUSR)  # labs often protect raw data from writing
    if not path.is_dir():
        path.unlink()
        return
    for inner in list(path.iterdir()):
        _delete(inner, progress)
    path.rmdir()
