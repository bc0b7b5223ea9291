"""The page as the rig's operator: it is told progress and warnings, and is asked questions."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from itertools import count
from typing import Any, Literal

from analysis import Progress
from rig.console.link import Link
from rig.errors import RigError
from rig.judging.electrodes import GOOD, NO_EEG, describe_faulty
from rig.performing.controls import Controls, Request
from rig.performing.live_view import EEG_IS_BACK, NO_EEG_ALARM, Status
from rig.performing.pacers import TELL
from rig.preflight import Finding
from rig.saving.run_files import SavedRun
from rig.sessions.guide import SessionGuide

Phase = Literal[
    "idle", "checking", "preparing", "recording", "saving", "waiting", "analyzing", "mending",
    "closed",
]  # fmt: skip
Waiting = AbstractContextManager[Callable[[], None]]  # its function lets a moment pass

_MAX_LINES = 40
_LASTING_S = 2.5  # a cough is no reason for an alarm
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
        self._faulty_since_s: dict[tuple[str, str], float] = {}
        self._raised: set[object] = set()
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
        self.show(phase=phase, progress=None, findings=None)

    def end(self) -> None:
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
        elif self.phase in ("recording", "waiting") and action == "note":
            self.controls.note(text)
            self.tell(f"Noted: {text}")
        elif self.phase == "recording" and action in ("bad", "good"):
            self.controls.mark_bad(action == "bad")
        elif self.phase == "recording":
            getattr(self.controls, action)()
        elif action == "note":
            self.alarm(f"No run is being recorded, so this note was not stored: {text}")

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
        self._faulty_since_s, self._raised = {}, set()
        self._link.keep("status", None)
        self.show(phase="recording", takes_keys=takes_keys, saved=None, coming=None, say=None)

    def run_ended(self) -> None:
        self.show(phase="saving", progress=None, say=None)

    def watch(self, status: Status) -> None:
        self._link.keep("status", vars(status) | {"electrodes": None, "wall_s": time.time()})
        faults = [one for one in status.electrodes.items() if one[1] not in (GOOD, NO_EEG)]
        since_s = {one: self._faulty_since_s.get(one, status.elapsed_s) for one in faults}
        self._faulty_since_s = since_s
        lasting = {one for one in faults if status.elapsed_s - since_s[one] >= _LASTING_S}
        for text in describe_faulty(dict(sorted(lasting - self._raised))):
            self.alarm(text)
        self._raised |= lasting
        if status.lost_s and not status.stalled and "lost" not in self._raised:
            self._raised.add("lost")
            self.alarm("Samples were lost. Check the amplifier's cable or radio link.")

    def step(self, stage: str, done: float, total: float) -> None:
        if self.phase in ("checking", "analyzing"):  # a run must be saved, whatever is pressed
            self.raise_if_stopped()
        if time.monotonic() - self._stepped_s >= _STEP_S:
            self._stepped_s = time.monotonic()
            self.show(progress={"stage": stage, "share": done / total if total else 0})

    def warn(self, message: str) -> None:
        if message.startswith(TELL):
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
        return self._ask("text", question, napping())

    def show_check(self, findings: Sequence[Finding]) -> None:
        self.show(findings={"number": next(self._numbers), "lines": list(map(asdict, findings))})

    def show_next(self, text: str, can_redo: bool) -> None:
        self.show(phase="waiting", progress=None, coming={"text": text, "can_redo": can_redo})

    def show_run(self, saved: SavedRun) -> None:
        aspects = {name: aspect.model_dump() for name, aspect in saved.aspects.items()}
        self.show(saved=vars(saved) | {"header": saved.header.name, "aspects": aspects})
        self.study_changed()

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
