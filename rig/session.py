"""Running a participant's whole visit."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from os import PathLike
from pathlib import Path

from analysis import Progress, StudyError
from analysis.for_rig.study import (
    check_study_folder,
    journals,
    next_run,
    participants,
    query_labels,
    settle,
)
from protocols import safety
from protocols.plan import Plan
from rig.errors import RigError
from rig.performing.controls import Controls
from rig.performing.job import MARGIN_S, Permissions
from rig.performing.live_view import Status
from rig.performing.preparation import SCREENING
from rig.preflight import check
from rig.recording import check_seed
from rig.saving.earlier_runs import task_of
from rig.saving.recovery import recover
from rig.saving.run_files import SavedRun
from rig.saving.trigger_codes import study_codes
from rig.sessions.conductor import Conductor
from rig.sessions.guide import SessionGuide
from rig.sessions.opening import AskingOnce, ask_participant, passes_check, try_stimuli
from rig.sessions.plan_file import Block, read_plan
from rig.sessions.questions import Question, given_answers
from rig.sessions.sitting import Sitting
from rig.sessions.standing import Slot
from rig.setup.allowances import Allow, parse_allowances
from rig.setup.loading import load_rig


@dataclass(frozen=True, kw_only=True)
class Session:
    """What `run_session` did.

    Attributes
    ----------
    subject, session : str
        Whose session it is, and its label.
    order : tuple of int
        The plan's blocks, numbered from 1, in the order in which this person gets them.
    runs : tuple of SavedRun
        The runs that this call recorded, with any that failed.
    missing : tuple of str
        The plan's runs that the session still lacks. It is complete if there are none.
    """

    subject: str
    session: str
    order: tuple[int, ...]
    runs: tuple[SavedRun, ...]
    missing: tuple[str, ...]


def run_session(
    plan: str | PathLike[str],
    *,
    rig: str | PathLike[str],
    study: str | PathLike[str],
    subject: str,
    session: str | None = None,
    seed: int | None = None,
    answers: Mapping[str, object] | None = None,
    allow: Iterable[str] = (),
    screened: bool = False,
    watch: Callable[[Status], None] | None = None,
    controls: Controls | None = None,
    guide: SessionGuide | None = None,
    progress: Progress | None = None,
) -> Session:
    """Run a participant's visit: check the plan and the rig, then record each block.

    It records only the runs that the session lacks, so calling it again resumes it. Unattended,
    it ends at a failed check or a failed run.

    Parameters
    ----------
    plan : str or path
        A plan file, such as `init_plan` writes.
    rig : str or path
        A rig file, or "simulated".
    study : str or path
        The study folder. It is created if need be.
    subject : str
        The participant's code, never a name.
    session : str, optional
        By default the person's latest session if it began under 12 hours ago, or else the next.
    seed : int, optional
        Decides each run's own seed. By default they are drawn.
    answers : mapping, optional
        Answers to "age", "sex", "handedness" and the plan's own questions.
    allow : iterable of str
        Refusals to overrule, as for `record`. "failed-check" goes on after a failed check.
    screened : bool
        Whether the participant has consented, and been screened for photosensitive epilepsy.
    watch : callable, optional
        Is given a `Status` a few times a second during each run.
    controls : Controls, optional
        Lets your program do what the operator's keys do.
    guide : SessionGuide, optional
        Talks to the operator. By default there is none, and each run starts by itself.
    progress : Progress, optional
        Is told warnings, and asked about doubts such as a likely slip in `subject`.

    Returns
    -------
    Session
        What was recorded, and what is still missing.

    Raises
    ------
    RigError, DeviceError, ProtocolError, StudyError
        If the plan or the rig cannot be used. Runs that were recorded by then are kept.
    """
    study, guide, asking = Path(study), guide or SessionGuide(), AskingOnce(progress or Progress())
    check_seed(seed)
    permissions = Permissions(allowed=parse_allowances(allow), screened=screened)
    planned = read_plan(Path(plan))
    given = given_answers(planned.questions, answers or {})
    check_study_folder(study)
    _recover(study, guide, asking)
    first = next_run(study, subject, session, task_of(planned.blocks[0].script))
    devices = load_rig(rig, first)
    query_labels(study, first, asking)
    sitting = Sitting(study, planned, first, seed, is_rehearsal=devices.is_rehearsal)
    store = partial(_store_answers, sitting, planned.questions, given, asking)
    if not (slots := sitting.missing()):
        store()
        return _outcome(sitting, ())

    plans = {block: sitting.job(block).plan for block in dict.fromkeys(s.block for s in slots)}
    for block, one in plans.items():
        study_codes(study, task_of(block.script), one, devices.wiring.code_mask)
    asking.is_quiet = True  # each run gives its own warnings
    try_stimuli(plans, partial(load_rig, rig, first), permissions, asking)
    asking.is_quiet = False
    guide.tell(_outline(sitting, slots, plans))

    permissions = _with_consent(permissions, sitting, list(plans.values()), guide)
    known = participants.answers_of(study, sitting.subject) | given
    given |= ask_participant([one for one in planned.questions if one.name not in known], guide)
    if guide.attended:
        guide.wait("Fit the headset.")
    if not passes_check(partial(check, rig, study=study, progress=asking), guide):
        if not (Allow.FAILED_CHECK in permissions.allowed or guide.confirm("Record all the same?")):
            guide.tell(f"Nothing was recorded. Mend the rig, or add --allow {Allow.FAILED_CHECK}.")
            return _outcome(sitting, ())
        permissions = replace(permissions, allowed=permissions.allowed | {Allow.FAILED_CHECK})

    conductor = Conductor(sitting, rig, permissions, controls or Controls(), guide, asking, watch)
    with conductor.connected(plans, sum(_length_s(plans[slot.block]) for slot in slots)):
        for _ in conductor.record(slots):
            store()
    return _outcome(sitting, conductor.saved)


def _recover(study: Path, guide: SessionGuide, progress: Progress) -> None:
    settle(study)
    if journals.cut_off(study):
        try:
            for saved in recover(study, progress=progress):
                guide.tell(f"Recovered {saved.header.name}, which had been cut off.")
        except RigError as error:  # an old journal must not keep a participant waiting
            progress.warn(str(error))


def _length_s(plan: Plan) -> float:
    return plan.seconds + 2 * MARGIN_S


def _outline(sitting: Sitting, slots: Sequence[Slot], plans: Mapping[Block, Plan]) -> str:
    def clock(seconds: float) -> str:
        return "{}:{:02}".format(*divmod(round(seconds), 60))

    n_runs = sum(block.repeat for block in sitting.blocks)
    total_s = sum(_length_s(plans[slot.block]) for slot in slots)
    total_s += sum(slot.block.rest_s for slot in slots[:-1])
    counts = {block: sum(slot.block == block for slot in slots) for block in plans}
    return "\n".join(
        [
            f"Session {sitting.session} of subject {sitting.subject}: {len(slots)} of {n_runs} "
            f"runs to record, in {ceil(total_s / 60)} min at most, with the rests.",
            *(f"  {counts[one]:2} × {clock(_length_s(plans[one])):>5}  {one}" for one in plans),
        ]
    )


def _with_consent(
    permissions: Permissions, sitting: Sitting, plans: Sequence[Plan], guide: SessionGuide
) -> Permissions:
    """Ask once. Unattended, a run that needs the screening refuses to start without it."""
    earlier = [one.provenance.screening for one in sitting.runs()]
    if permissions.screened or "confirmed" in earlier:
        return replace(permissions, screened=True)
    flashes = any(safety.needs_screening(plan.steps) for plan in plans)
    if not guide.attended or (earlier and not flashes):
        return permissions
    if not guide.confirm(SCREENING if flashes else "Has the participant consented?"):
        raise RigError("Nothing was recorded. Start again once that is done.")
    return replace(permissions, screened=flashes)


def _store_answers(
    sitting: Sitting, questions: Sequence[Question], answers: dict[str, str], progress: Progress
) -> None:
    """It needs the person's first run, as BIDS lists nobody who has none."""
    known = participants.answers_of(sitting.study, sitting.subject)
    for name in [name for name in answers if known.get(name, answers[name]) != answers[name]]:
        progress.warn(f"participants.tsv has another {name} for this person, and keeps it.")
    new = {name: answer for name, answer in answers.items() if name not in known}
    about = {one.name: one.description for one in questions if one.name in new}
    try:
        if new:
            participants.store_answers(sitting.study, sitting.subject, new, about)
        answers.clear()
    except StudyError as error:  # it is tried again after the next run
        progress.warn(f"The participant's answers are not stored yet. {error}")


def _outcome(sitting: Sitting, runs: Sequence[SavedRun]) -> Session:
    return Session(
        subject=sitting.subject,
        session=sitting.session,
        order=tuple(block.number for block in sitting.blocks),
        runs=tuple(runs),
        missing=tuple(map(str, sitting.missing())),
    )
