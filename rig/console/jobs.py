"""What the page can have done. Each is a call of the function behind a command."""

import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import analysis
from analysis import StudyError
from calibration.errors import CalibrationError
from drivers.errors import DeviceError
from protocols.errors import ProtocolError
from rig.console import requests
from rig.console.desk import CancelledError, Desk, Phase
from rig.errors import RigError
from rig.monitoring.guard import Verdict
from rig.monitoring.monitor import monitor
from rig.preflight import check
from rig.recording import record
from rig.saving.recovery import recover
from rig.saving.run_files import SavedRun
from rig.session import Session, run_session

REFUSALS = (CalibrationError, DeviceError, OSError, ProtocolError, RigError, StudyError)

_PHASES: dict[str, Phase] = {"start": "preparing", "check": "checking", "analyze": "analyzing"}


class Jobs:
    def __init__(self, desk: Desk, rig: PathLike[str], study: Path | None) -> None:
        self._desk, self._rig, self._folder = desk, rig, study

    @property
    def _study(self) -> Path:
        if not self._folder:
            raise RigError("This console has no study, and can only monitor. Give it a folder.")
        return self._folder

    def accept(self, task: requests.Task) -> None:
        """Show at once that it is coming, as the amplifier may take seconds to let go."""
        self._desk.begin(_PHASES.get(task.do, "mending"))

    def do(self, task: requests.Task) -> Exception | None:
        """Whatever goes wrong is told on the page and returned, so that the console can go on."""
        try:
            with self.reported():
                self._do(task)
        except Exception as error:
            if not isinstance(error, REFUSALS):
                traceback.print_exc()
            return error
        return None

    @contextmanager
    def reported(self) -> Iterator[None]:
        try:
            yield
        except CancelledError as error:
            self._desk.tell(str(error))
            raise
        except Exception as error:
            failure = f"eegrig itself failed ({error!r}). Please report this."
            self._desk.alarm(str(error) if isinstance(error, REFUSALS) else failure)
            raise
        finally:
            self._desk.end()

    def record(self, protocol: str | PathLike[str], **options: Any) -> SavedRun:
        saved = record(protocol, **self._operated(), confirm=self._desk.ask, **options)
        self._desk.show_run(saved)
        return saved

    def run_session(self, plan: str | PathLike[str], **options: Any) -> Session:
        done = run_session(plan, **self._operated(), guide=self._desk, **options)
        lacks = f"lacks {len(done.missing)} of its runs. Start it again to resume it"
        standing = lacks if done.missing else "is complete"
        self._desk.show(outcome=f"Session {done.session} of subject {done.subject} {standing}.")
        return done

    def monitor(self, watch: Callable[[Verdict], None] | None, **options: Any) -> Verdict:
        desk = self._desk

        def show(verdict: Verdict) -> None:
            desk.show_wearer(verdict)
            if watch:
                watch(verdict)

        operated: dict[str, Any] = {
            "confirm": desk.ask,
            "controls": desk.controls,
            "progress": desk,
        }
        return monitor(rig=self._rig, watch=show, **operated | options)

    def _do(self, task: requests.Task) -> None:
        desk, study = self._desk, self._study
        desk.raise_if_stopped()
        match task:
            case requests.Start():
                self._start(task)
            case requests.Mend():
                self._mend(task)
            case requests.Analyze():
                self._analyze(task)
            case requests.Tend(do="check"):
                desk.show_check(check(self._rig, study=study, progress=desk))
            case requests.Tend(do="recover"):
                desk.tell(f"Runs recovered: {len(recover(study, progress=desk))}.")

    def _operated(self) -> dict[str, Any]:
        desk = self._desk
        desk.show(saved=None, outcome=None)
        where = {"rig": self._rig, "study": self._study}
        return where | {"watch": desk.watch, "controls": desk.controls, "progress": desk}

    def _start(self, asked: requests.Start) -> None:
        if not asked.consented:
            raise RigError("Nothing was recorded. Confirm that the participant has consented.")
        options = asked.model_dump(include={"subject", "allow", "screened"})
        options["session"] = asked.session or None
        if asked.kind == "plan":
            self.run_session(asked.name, **options)
        else:
            self.record(asked.name, settings=asked.settings, **options)

    def _mend(self, asked: requests.Mend) -> None:
        run, desk = self._study / asked.file, self._desk
        if not run.resolve().is_relative_to(self._study.resolve()):
            raise RigError("That run is not in this study. Reload the page.")
        if asked.do == "relabel":
            moved = analysis.relabel(
                run, subject=asked.subject or None, session=asked.session or None, progress=desk
            )
            desk.tell(f"It is now {moved.name}. Earlier reports and galleries have the old labels.")
        elif asked.do == "exclude":
            analysis.exclude(run, why=asked.why, progress=desk)
        else:
            analysis.exclude(run, undo=True, progress=desk)

    def _analyze(self, asked: requests.Analyze) -> None:
        study = self._study.resolve()
        out = study.with_name(f"{study.name}-report-{time.strftime('%Y%m%d-%H%M%S')}")
        analysis.analyze(study, out, **asked.model_dump(exclude={"do"}), progress=self._desk)
        self._desk.show(report=str(out / "report.html"))
