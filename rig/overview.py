"""Who has which runs, and what a plan still lacks."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Literal

from analysis import Progress
from analysis.for_rig.study import (
    journals,
    natural_order,
    point_to_recover,
    read_events,
    require_study,
)
from rig.saving.earlier_runs import task_of
from rig.sessions.plan_file import read_plan
from rig.sessions.standing import Stored, counting, missing, stored_runs


@dataclass(frozen=True, kw_only=True)
class ListedRun:
    """One line of `list_runs`.

    Attributes
    ----------
    subject, session, task : str
        The run's labels.
    run : int or None
        Its number, or None if it is missing.
    verdict : {"good", "with reservations", "failed", "not judged", "cut off", "missing"}
        An imported run is "not judged". One that is "cut off" waits for `recover`. A "missing"
        one is asked for by the plan.
    file : Path or None
        Its EEG file, to give to `exclude`, `relabel` or `note`.
    simulated : bool
        Whether its EEG is simulated.
    excluded : str or None
        Why it is excluded, if it is.
    warnings, notes, changes : tuple of str
        What was wrong with it, the notes from during and after it, and each change with its time.
    block : str or None
        For a missing run, the plan's block.
    """

    subject: str
    session: str
    task: str
    run: int | None
    verdict: Literal["good", "with reservations", "failed", "not judged", "cut off", "missing"]
    file: Path | None = None
    simulated: bool = False
    excluded: str | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    changes: tuple[str, ...] = ()
    block: str | None = None


def list_runs(
    study: str | PathLike[str],
    *,
    plan: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> list[ListedRun]:
    """List a study's runs, each with its verdict, its notes and whether it is excluded.

    Parameters
    ----------
    study : str or path
        The study folder.
    plan : str or path, optional
        A session's plan. The runs that each of the study's sessions lacks are then listed too.
    progress : Progress, optional
        Is told any warnings.

    Returns
    -------
    list of ListedRun
        By subject and session.

    Raises
    ------
    StudyError, RigError
        If the folder is not a study, or the plan cannot be read.
    """
    study, blocks = Path(study), () if plan is None else read_plan(Path(plan)).blocks
    if not journals.list_journals(study):
        require_study(study)
    point_to_recover(study, progress or Progress())
    stored = stored_runs(study)
    listed = [_listed(one) for one in stored]
    listed += [ListedRun(**vars(run), verdict="cut off") for run in journals.cut_off(study)]
    usable = counting(stored, rehearsals_too=all(one.provenance.simulated for one in stored))
    for subject, session in dict.fromkeys((one.subject, one.session) for one in listed):
        theirs = [one for one in usable if (one.id.subject, one.id.session) == (subject, session)]
        for slot in missing(blocks, theirs):
            task = task_of(slot.block.script)
            listed.append(
                ListedRun(
                    subject=subject,
                    session=session,
                    task=task,
                    run=None,
                    verdict="missing",
                    block=str(slot),
                )
            )
    return sorted(listed, key=_place)


def _listed(stored: Stored) -> ListedRun:
    made, table = stored.provenance, stored.file.name.rpartition("_")[0] + "_events.tsv"
    events = read_events(stored.file.with_name(table)) if made.protocol else []
    timed = [
        one for one in events if one.trial_type == "note" and "onset_predicted" not in one.details
    ]
    return ListedRun(
        **vars(stored.id),
        verdict="failed" if stored.failed else made.verdict or "not judged",
        file=stored.file,
        simulated=made.simulated,
        excluded=stored.exclusion,
        warnings=(*filter(None, [made.stop_reason]), *made.warnings),
        notes=(
            *(f"at {one.onset:.0f} s: {one.details.get('text', '(no text)')}" for one in timed),
            *(one.text for one in stored.changes if one.action == "note"),
        ),
        changes=tuple(
            f"{one.time.isoformat()} {one.action} {one.text}".strip() for one in stored.changes
        ),
    )


def _place(one: ListedRun) -> tuple[object, ...]:
    labels = natural_order(one.subject), one.subject, natural_order(one.session)
    return *labels, one.run is None, one.task, one.run or 0
