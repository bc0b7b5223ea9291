"""Recording one run."""

import secrets
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from analysis import Progress, StudyError
from analysis.for_rig.files import claim
from analysis.for_rig.study import (
    check_study_folder,
    journals,
    next_run,
    point_to_recover,
    query_labels,
    read_provenance,
    trigger_table,
)
from protocols.catalog import find_script
from protocols.plan import make_plan
from rig.errors import RigError
from rig.journal.notes import REDO
from rig.journal.records import Journal
from rig.performing.controls import Controls
from rig.performing.job import Job, Permissions
from rig.performing.live_view import Status
from rig.performing.performance import Watch, write_journal
from rig.saving.earlier_runs import place_in_study, task_of
from rig.saving.run_files import SavedRun, save_run
from rig.saving.study_check import check_study
from rig.saving.trigger_codes import study_codes
from rig.setup.allowances import parse_allowances
from rig.setup.devices import Rig
from rig.setup.loading import load_rig

MAX_SEED = 2**53  # beyond it, a reader of the JSON may round


def record(
    protocol: str | PathLike[str],
    *,
    rig: str | PathLike[str],
    study: str | PathLike[str],
    subject: str,
    session: str | None = None,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    allow: Iterable[str] = (),
    screened: bool = False,
    confirm: Callable[[str], bool] | None = None,
    watch: Callable[[Status], None] | None = None,
    controls: Controls | None = None,
    progress: Progress | None = None,
) -> SavedRun:
    """Run a protocol once, and add the run to a study.

    Whatever can be refused is refused before anything is written. A run that is stopped or fails
    midway is kept, and the result says why it ended.

    Parameters
    ----------
    protocol : str or path
        A name from `list_protocols`, or the path of your own script.
    rig : str or path
        A rig file, or "simulated".
    study : str or path
        The study folder. It is created if need be.
    subject : str
        The participant's code, never a name.
    session : str, optional
        By default the person's latest session if it began under 12 hours ago, or else the next.
    seed : int, optional
        Decides every random order. By default one is drawn. The run stores it.
    settings : mapping, optional
        Values for the protocol's parameters, such as ``{"reversals": 60}``.
    allow : iterable of str
        Refusals to overrule: "flicker", "long-frame", "noise-floor", "sync-pulse" or
        "uncalibrated".
    screened : bool
        Whether the participant has consented, and been screened for photosensitive epilepsy.
    confirm : callable, optional
        Is asked that question, if the protocol needs it and `screened` is false.
    watch : callable, optional
        Is given a `Status` a few times a second.
    controls : Controls, optional
        Lets your program pause, mark, note, redo and stop, as the operator's keys do.
    progress : Progress, optional
        Is told warnings, and asked about doubts such as a likely slip in `subject`. If it has
        nobody to ask, they become warnings.

    Returns
    -------
    SavedRun
        The run, with its verdict. After a redo it is the last one, and the aborted one is excluded.

    Raises
    ------
    RigError, DeviceError, ProtocolError, StudyError
        If the run cannot start. The message gives the cause and the remedy.
    """
    study, progress = Path(study), progress or Progress()
    check_seed(seed)
    permissions = Permissions(allowed=parse_allowances(allow), screened=screened, confirm=confirm)
    check_study_folder(study)
    point_to_recover(study, progress)
    script = find_script(str(protocol))
    run = next_run(study, subject, session, task_of(script))
    while True:
        drawn = secrets.randbelow(2**31) if seed is None else seed
        devices = load_rig(rig, run, drawn)
        context = place_in_study(study, run, drawn, is_rehearsal=devices.is_rehearsal)
        plan = make_plan(script, settings or {}, context)
        query_labels(study, run, progress)
        job = Job(
            plan=plan,
            study=study,
            run=run,
            seed=drawn,
            permissions=permissions,
            controls=controls or Controls(),
        )
        if (saved := record_job(job, devices, progress, watch)).stop_reason != REDO:
            return saved
        progress.warn(f"{run} was aborted, and is kept but excluded. It is now recorded again.")
        screening = read_provenance(saved.header).screening
        permissions = replace(permissions, screened=screening == "confirmed")
        run = next_run(study, run.subject, run.session, run.task)


def check_seed(seed: int | None) -> None:
    if seed is not None and not 0 <= seed < MAX_SEED:
        raise RigError(f"--seed cannot be {seed}. Give a number from 0 to {MAX_SEED - 1}.")


def record_job(job: Job, rig: Rig, progress: Progress, watch: Watch | None = None) -> SavedRun:
    path = journals.journal_path(job.study, job.run)
    table = study_codes(job.study, job.run.task, job.plan, rig.wiring.code_mask)
    events = {step.event for step in job.plan.steps if step.event}
    if rig.trigger and len({table[event] for event in events}) < len(events):
        progress.warn("There are more events than trigger codes, so some share one.")
    job = replace(job, plan=replace(job.plan, trigger_codes=table))
    with ExitStack() as until_saved:

        def claim_journal() -> None:
            if not until_saved.enter_context(claim(path)):
                raise RigError(f"Another eegrig is recording {job.run}. Wait for it to end.")
            if not path.exists():
                journals.forget_saved(path)
            trigger_table.store(job.study, table)

        fits = partial(check_study, job.study, job.needed_s, progress)
        stop_reason = write_journal(job, rig, path, progress, watch, fits, claim_journal)
        return _save(job, path, progress, stop_reason)


def _save(job: Job, path: Path, progress: Progress, stop_reason: str | None) -> SavedRun:
    try:
        return save_run(Journal(path), job.study, progress, stop_reason)
    except (OSError, StudyError, KeyboardInterrupt) as error:
        if job.run.path(job.study, "eeg.vhdr").exists():  # the run itself had been moved in
            raise RigError(
                f"{job.run} is already in {job.study}. Nothing more is needed."
            ) from error
        cause = getattr(error, "strerror", None) or str(error) or "it was interrupted"
        raise RigError(
            f"The run could not be added to the study ({cause}), but it is safe in {path}. "
            f"When you are ready, run: eegrig recover {job.study}"
        ) from error
