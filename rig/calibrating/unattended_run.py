"""A run with nobody at the rig, through the same runner, into a journal that is not kept."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from analysis import Progress
from calibration.errors import MeasurementError
from protocols.plan import Plan
from protocols.timeline import Show, Step
from rig.journal.records import Journal
from rig.performing.job import Job, Permissions
from rig.performing.performance import write_journal
from rig.setup.devices import Rig
from rig.setup.loading import NOBODY

PULSE = "pulse"


def patch_pulses(count: int) -> list[Step]:
    """Steps that light the photodiode's patch, spaced unevenly to fall between any samples."""
    return [Show((), seconds=0.46 + n % 7 / 120, background=0, event=PULSE) for n in range(count)]


@contextmanager
def trial(rig: Rig, steps: Sequence[Step]) -> Iterator[Journal]:
    with TemporaryDirectory(prefix="eegrig-") as folder:
        plan, path = Plan("calibration", {}, tuple(steps)), Path(folder, "journal")
        plan = replace(plan, trigger_codes={PULSE: 1})  # the trigger box's lowest line
        nobody = Permissions(screened=True)
        job = Job(plan=plan, study=Path(folder), run=NOBODY, seed=0, permissions=nobody)
        if stop_reason := write_journal(job, rig, path, Progress()):
            raise MeasurementError(f"The measurement ended early. {stop_reason}")
        yield Journal(path)
