"""The page as the rig's operator: it is told progress and warnings, and is asked questions."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any, Literal

import analysis
from analysis import Progress, StudyError
from rig.console.faults import FaultWatch
from rig.console.link import Link
from rig.errors import RigError
from rig.journal.notes import REDO, CueEnd, End, Operated
from rig.monitoring.guard import Verdict
from rig.monitoring.reasons import WHY_LOCKED
from rig.performing.controls import Controls, Request
from rig.performing.live_view import EEG_IS_BACK, NO_EEG_ALARM, Status
from rig.performing.pacers import TELL
from rig.preflight import Finding
from rig.saving.run_files import SavedRun
from rig.sessions.guide import SessionGuide

Phase = Literal[
    "idle", "checking", "preparing", "recording", "saving", "waiting", "analyzing", "mending",
    "monitoring", "closed",
]  # fmt: skip
Waiting = AbstractContextManager[Callable[[], None]]  # its function lets a moment pass

_MAX_LINES = 40
_SAYING_S = 0.5  # within it, the step that ends is the one before the instruction
_STEP_S = 0.2


class CancelledError(RigError):
    """The operator pressed Stop while no run was being recorded."""


class Desk(Progress, SessionGuide):
    """Holds what the page shows of the rig, so that a reloaded page misses nothing."""

    attended = True

    def __init__(self, link: Link, terminal: Progress, fitting: Callable[[], Waiting]) -> None:
        """`fitting` keeps the traces running while a session's opening questions wait."""
        self._link, self._terminal, self._fitting = link, terminal, fitting
        self._lock, self._numbers = threading.RLock(), count(1)
        self._state: dict[str, Any] = {"phase": "idle", "alarms": [], "log": [], "n_changes": 0}
        self._answers: dict[int, str] = {}
        self._stepped_s = 0.0
        self._is_stopping = False
        self._faults = FaultWatch()
        self._last_run: Path | None = None
        self._unstored_notes: list[str] = []
        self._said_s, self._last_asked = 0.0, ""
        self.controls = Controls()
        self.show()

    @property
    def phase(self) -> Phase:
        phase: Phase = self._state["phase"]
        return phase

    def show(self, **changes: Any) -> None:
        with self._lock:
            self._state = self._state | changes
            self._link.keep("desk", self._state)

    def begin(self, phase: Phase) -> None:
        self.controls, self._is_stopping = Controls(), False
        self._last_run, self._last_asked = None, ""
        # Earlier alarms would hide a new one, and whoever starts something has seen them.
        self.show(phase=phase, progress=None, findings=None, wearer=None, alarms=[])

    def end(self) -> None:
        self._store_notes(None)
        self.show(phase="idle", progress=None, question=None, coming=None)
        self.study_changed()

    def raise_if_stopped(self) -> None:
        if self._is_stopping:
            raise CancelledError("The operator stopped it.")

    def study_changed(self) -> None:
        self.show(n_changes=self._state["n_changes"] + 1)

    def operate(self, action: Request, text: str) -> None:
        if action == "stop":
            self._is_stopping = True
            self.controls.stop()
        elif self.phase == "waiting" and action in ("resume", "skip", "redo"):
            self.show(phase="preparing", coming=None)  # so that a double click counts once
            getattr(self.controls, action)()
        elif action == "note":
            self._take_note(text)
        elif self.phase == "recording" and action in ("bad", "good"):
            self.controls.mark_bad(action == "bad")
        elif self.phase == "recording":
            getattr(self.controls, action)()

    def alarm(self, text: str) -> None:
        """It stays on the page until the operator has acknowledged it."""
        with self._lock:
            others = [one for one in self._state["alarms"] if one["text"] != text]
            self.show(alarms=[*others, {"number": next(self._numbers), "text": text}][-_MAX_LINES:])
        self.tell(text)

    def acknowledge(self, number: int) -> None:
        with self._lock:
            self.show(alarms=[one for one in self._state["alarms"] if one["number"] > number])

    def answer(self, number: int, text: str) -> None:
        self._answers = {number: text}

    def run_began(self, takes_keys: bool) -> None:
        self._faults = FaultWatch()
        self._link.keep("status", None)
        self.show(phase="recording", takes_keys=takes_keys, saved=None, coming=None, say=None)

    def see_note(self, note: object) -> None:
        """Hear of something that has gone into the journal."""
        if isinstance(note, End):
            self.show(phase="saving", progress=None, say=None)
        elif isinstance(note, Operated) and note.action == "note":
            with suppress(ValueError):
                self._unstored_notes.remove(note.text)
            self.tell(f"Noted: {note.text}")
        elif isinstance(note, CueEnd) and 0 < self._said_s < time.monotonic() - _SAYING_S:
            self._said_s = 0.0
            self.show(say=None)

    def watch(self, status: Status) -> None:
        self._link.keep("status", vars(status) | {"electrodes": None, "wall_s": time.time()})
        for text in self._faults.alarms(status):
            self.alarm(text)

    def show_wearer(self, verdict: Verdict) -> None:
        why = WHY_LOCKED.get(verdict.reason or "")
        self.show(phase="monitoring", wearer=asdict(verdict) | {"why": why, "wall_s": time.time()})

    def announce(self, stage: str) -> None:
        self.step(stage, 0, 1)

    def step(self, stage: str, done: float, total: float) -> None:
        if self.phase in ("checking", "analyzing"):  # a run must be saved, whatever is pressed
            self.raise_if_stopped()
        if time.monotonic() - self._stepped_s >= _STEP_S:
            self._stepped_s = time.monotonic()
            self.show(progress={"stage": stage, "share": done / total if total else 0})

    def warn(self, message: str) -> None:
        if message.startswith(TELL):
            self._said_s = time.monotonic()
            self.show(say=message)
        elif (
            self.phase != "recording" or message == EEG_IS_BACK or message.startswith(NO_EEG_ALARM)
        ):
            self.tell(message)  # a silent amplifier has an alarm for as long as it lasts
        else:
            text = message.removeprefix("ALARM: ")
            self.alarm(text[:1].upper() + text[1:])
        self._terminal.warn(message)

    def tell(self, text: str) -> None:
        with self._lock:
            line = {"time": time.strftime("%H:%M:%S"), "text": text}
            self.show(log=[*self._state["log"], line][-_MAX_LINES:])

    def ask(self, question: str) -> bool:
        return self._ask("confirm", question, napping()) == "yes"

    def confirm(self, question: str) -> bool:
        return self._ask("confirm", question, self._fitting()) == "yes"

    def wait(self, text: str) -> None:
        self._ask("wait", text, self._fitting())

    def ask_text(self, question: str) -> str:
        is_again, self._last_asked = question == self._last_asked, question
        why = f"{self._state['log'][-1]['text']} " if is_again and self._state["log"] else ""
        return self._ask("text", why + question, napping())

    def show_check(self, findings: Sequence[Finding]) -> None:
        self.show(findings={"number": next(self._numbers), "lines": list(map(asdict, findings))})
        for one in findings:
            if one.state != "ok":
                self.tell(f"Check of {one.subject}, {one.state}: {one.text}")

    def show_next(self, text: str, can_redo: bool) -> None:
        self.show(phase="waiting", progress=None, coming={"text": text, "can_redo": can_redo})

    def show_run(self, saved: SavedRun) -> None:
        aspects = {name: aspect.model_dump() for name, aspect in saved.aspects.items()}
        self.show(saved=vars(saved) | {"header": saved.header.name, "aspects": aspects})
        if saved.verdict == "failed" and not (self._is_stopping or saved.stop_reason == REDO):
            self.alarm(f"The run failed. {saved.stop_reason or ' '.join(saved.warnings[:1])}")
        self._last_run = saved.header
        self._store_notes(saved.header)
        self.study_changed()

    def _take_note(self, text: str) -> None:
        """A note that misses its run's journal is added to the saved run."""
        self._unstored_notes.append(text)
        if self.phase == "recording":
            self.controls.note(text)
        elif self.phase != "saving":
            self._store_notes(self._last_run)

    def _store_notes(self, run: Path | None) -> None:
        while self._unstored_notes:
            text, cause = self._unstored_notes.pop(0), "There is no run for it."
            if run:
                try:
                    analysis.note(run, text)
                    self.tell(f"Noted for {run.name}: {text}")
                    continue
                except (OSError, StudyError) as error:
                    cause = str(error)
            self.alarm(f"This note was not stored: {text} {cause}")

    def _ask(self, kind: str, text: str, meanwhile: Waiting) -> str:
        number = next(self._numbers)
        self.show(question={"number": number, "kind": kind, "text": text})
        self._terminal.warn(f"The console's page is waiting for an answer: {text}")
        with meanwhile as pass_a_moment:
            while number not in self._answers and not self._is_stopping:
                pass_a_moment()
            self.show(question=None)
        self.raise_if_stopped()
        return self._answers[number]


def napping() -> Waiting:
    return nullcontext(lambda: time.sleep(0.05))
