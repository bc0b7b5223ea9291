"""Recording a session's runs one after another, with the operator's choices between them."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

from analysis import Progress
from drivers.clock import Clock, HostClock, VirtualClock
from drivers.keyboard import TerminalKeyboard
from protocols.plan import Plan
from rig.journal.notes import REDO
from rig.performing.controls import Controls
from rig.performing.job import Permissions
from rig.performing.performance import Watch
from rig.performing.preparation import screening_of
from rig.recording import record_job
from rig.saving.run_files import SavedRun
from rig.saving.study_check import check_study
from rig.sessions import between
from rig.sessions.guide import SessionGuide
from rig.sessions.kept import KeptAmplifier, KeptDisplay, WithWindow
from rig.sessions.plan_file import Block
from rig.sessions.sitting import Sitting
from rig.sessions.standing import Slot
from rig.setup.loading import load_rig


class Conductor:
    def __init__(
        self,
        sitting: Sitting,
        rig: str | PathLike[str],
        permissions: Permissions,
        controls: Controls,
        guide: SessionGuide,
        progress: Progress,
        watch: Watch | None,
    ) -> None:
        self._sitting, self._rig, self._permissions = sitting, rig, permissions
        self._controls, self._guide, self._progress, self._watch = controls, guide, progress, watch
        self._devices = devices = load_rig(rig)
        self._amplifier = KeptAmplifier(devices.amplifier, devices.clock)
        self._window = KeptDisplay(devices.display, devices.display_settings)
        self.saved: list[SavedRun] = []

    @contextmanager
    def connected(self, plans: Mapping[Block, Plan], needed_s: float) -> Iterator[None]:
        """Open the amplifier, ask what the runs would ask, and only then open the window."""
        with ExitStack() as opened:
            opened.callback(self._amplifier.disconnect)
            stream = replace(self._devices, amplifier=self._amplifier).prepare_amplifier()
            self._amplifier.release()
            check_study(self._sitting.study, needed_s, self._progress, stream)
            for plan in plans.values():
                screening_of(plan, stream, self._permissions, simulated=self._devices.simulated)
            if not self._devices.simulated and any(plan.needs_screen for plan in plans.values()):
                opened.callback(self._window.release)
                self._window.open()
            with suppress(KeyboardInterrupt):  # between runs, it ends the session as Escape does
                yield

    def record(self, slots: Sequence[Slot]) -> Iterator[SavedRun]:
        queue, rest_s = deque(slots), 0.0
        last: tuple[Slot, Path] | None = None  # the latest run that did not fail
        redone: Path | None = None
        again = False
        while queue:
            choice = self._wait(queue, rest_s, can_redo=last is not None, again=again)
            if choice == "end":
                return
            if choice == "skip":
                queue.popleft()
                last, redone, again = None, None, False
            elif choice == "redo" and last:
                slot, redone = last
                queue.appendleft(slot)
                last = None
            elif choice == "start":
                yield (saved := self._record(queue[0].block, redone))
                rest_s, last = queue[0].block.rest_s, None
                again = not self._sitting.will_do(saved.header)
                if not again:
                    last, redone = (queue.popleft(), saved.header), None
                elif saved.stop_reason != REDO and (saved.stop_reason or not self._guide.attended):
                    return

    def _wait(
        self, queue: Sequence[Slot], rest_s: float, *, can_redo: bool, again: bool
    ) -> between.Choice:
        rest = f"Rest for {rest_s:g} s. " * bool(rest_s)
        coming = f"{'Again' if again else 'Next'}: {queue[0]}. Runs to go: {len(queue)}."
        self._guide.show_next(rest + coming, can_redo)
        # The participant reads the window, so it does not name the condition.
        shown = f"Please rest.\n\nRuns to go: {len(queue)}."
        if attended := self._guide.attended:
            keys = between.keys_in_words(can_redo=can_redo)
            shown += f"\n\nFor the operator: {'That run failed. ' * again}{keys}"
        self._window.show(shown)

        def keep_alive() -> bool:
            self._amplifier.discard()
            return self._window.refresh()

        clock: Clock = VirtualClock() if self._devices.simulated and not attended else HostClock()
        if self._devices.tap:
            clock = self._devices.clock
            self._amplifier.keep_streaming()
        keyboard = WithWindow(TerminalKeyboard(), self._window)
        return between.wait(
            keyboard, self._controls, clock, keep_alive, None if attended else rest_s
        )

    def _record(self, block: Block, redone: Path | None) -> SavedRun:
        self._window.show("")
        job = self._sitting.job(block)
        job = replace(job, permissions=self._permissions, controls=self._controls)
        rig = load_rig(self._rig, job.run, job.seed)
        if not rig.simulated:  # that one is made anew for each run, on a clock of its own
            rig = replace(rig, amplifier=self._amplifier, display=self._window)
            if not job.plan.needs_screen:
                rig = replace(rig, keyboard=WithWindow(rig.keyboard, self._window))
        self.saved.append(saved := record_job(job, rig, self._progress, self._watch))
        self._guide.show_run(saved)
        if self._sitting.will_do(saved.header):
            if saved.verdict == "failed":
                self._guide.tell(
                    "Only electrodes failed, and you accepted the check. The run counts."
                )
            for run in self._sitting.exclude_replaced(block, job.run, redone):
                self._guide.tell(f"It replaces {run}, which is kept but excluded.")
        return saved
