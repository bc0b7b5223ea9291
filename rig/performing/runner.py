"""Presenting a plan's steps, and noting when each began."""

from collections.abc import Callable, Collection, Sequence
from contextlib import nullcontext

from analysis.for_rig.study import MISSING
from drivers.clock import Clock
from drivers.display.interface import WindowState
from drivers.keyboard import Keyboard
from drivers.sound.interface import SoundCard, Start
from protocols.sounds import Tone
from protocols.timeline import Play, Prompt, Show, Step, Wait
from rig.journal.notes import CueEnd, Details, Exposure, Note, Window
from rig.performing.job import MARGIN_S, Prepared
from rig.performing.markers import Marker
from rig.performing.pacers import FramePacer, Pacer, TimerPacer


class StoppedError(Exception):
    """The operator or the participant stopped the run. The message says how."""


class Runner:
    def __init__(
        self,
        prepared: Prepared,
        card: SoundCard,
        keyboard: Keyboard,
        clock: Clock,
        marker: Marker,
        note: Callable[[Note], None],
        say: Callable[[str], None],
    ) -> None:
        self._prepared, self._card, self._keyboard, self._clock = prepared, card, keyboard, clock
        self._marker, self._note = marker, note
        stage = prepared.stage
        self._display = stage.display if stage else None
        self._pacer: Pacer = FramePacer(stage, note) if stage else TimerPacer(clock, say)
        self._open_cue: int | None = None
        self._answer: Details = {}
        self._booked: Start | None = None
        self._window: WindowState = "visible"

    def run(self, steps: Sequence[Step]) -> None:
        """Present the steps. However that ends, sound and light end with it."""
        watchdog = self._prepared.watchdog
        try:
            with watchdog.watching(self._clock) if watchdog else nullcontext():
                self._present_all(steps)
        except Exception:
            self._look_at_window()  # drawing into a window that was destroyed fails in many ways
            raise
        finally:
            self._card.close()
            self._close_cue(self._clock.now())
            if self._display:
                self._display.close()
            if watchdog and watchdog.worst:
                excess_db, limit = watchdog.worst
                cause = watchdog.cause
                self._note(Exposure(excess_db=excess_db, limit=limit, silenced_because=cause))

    def _present_all(self, steps: Sequence[Step]) -> None:
        margin, stage = Wait(seconds=MARGIN_S), self._prepared.stage
        lengths_s = [step.seconds for step in steps]
        if stage:
            lengths_s = [frames / stage.screen.refresh_hz for frames in self._prepared.frames]
        timeline = zip([margin, *steps], [MARGIN_S, *lengths_s], [*steps, None], strict=True)
        for step, length_s, following in timeline:
            self._present(step, length_s, following)
        self._pacer.clear()
        self._present(margin, MARGIN_S, None)

    def _present(self, step: Step, length_s: float, following: Step | None) -> None:
        start_s = self._play(step) if isinstance(step, Play) else self._show(step, length_s)
        if isinstance(step, Prompt):
            key = self._hold(start_s + length_s, step.answers)
            self._answer = {"answer": step.answers[key] if key else MISSING}
            self._pacer.clear()
            return
        if isinstance(following, Play):
            self._booked = self._book(following, start_s + length_s)
        self._hold(start_s + length_s)

    def _show(self, step: Show | Wait | Prompt, length_s: float) -> float:
        began = self._pacer.begin(step, length_s)
        self._close_cue(began.time_s, began.previous)
        details = {"text": step.text} if isinstance(step, Prompt) else step.details
        self._open_cue = self._marker.mark(
            step.event,
            medium="light" if isinstance(step, Show) else None,
            time_s=began.time_s,
            planned_s=length_s,
            asked_s=step.seconds if isinstance(step, Show) else None,
            has_edge=began.lit,
            details={**details, **began.details},
        )
        return began.time_s

    def _play(self, step: Play) -> float:
        start, self._booked = self._booked or self._book(step, self._clock.now()), None
        self._hold(start.time_s)
        if step.wait:
            self._close_cue(start.time_s)
        clip = self._prepared.soundtrack.clips[step.sound]
        sharp = isinstance(step.sound, Tone) and not clip.is_ultrasonic
        number = self._marker.mark(
            step.event,
            medium="sound",
            time_s=start.time_s,
            frame=start.frame,
            planned_s=step.sound.seconds,
            ultrasonic=clip.is_ultrasonic,
            has_edge=self._prepared.syncs if self._card.settings.sync_channel else sharp,
            details={**step.details, **clip.details},
        )
        if number and self._prepared.listener:
            self._prepared.listener.expect(number, clip, start.frame)
        return start.time_s

    def _book(self, step: Play, at_s: float) -> Start:
        """Hand a sound to the card, which needs it well before it is due."""
        samples = self._prepared.soundtrack.clips[step.sound].samples
        return self._card.play(samples, at_s, sync=bool(step.event) and self._prepared.syncs)

    def _hold(self, until_s: float, keys: Collection[str] = ()) -> str | None:
        """Wait until `until_s`. If one of `keys` is pressed first, return it at once."""
        wanted = [*keys, "escape"]
        while True:
            self._clock.sleep_until(0)  # raises if acquisition has failed
            key = self._keyboard.pressed(wanted)
            if self._display:
                key = self._display.pressed(wanted) or key
            if key == "escape":
                raise StoppedError("Escape was pressed.")
            self._look_at_window()
            if key or not self._pacer.advance(until_s):
                return key

    def _look_at_window(self) -> None:
        if self._display and (state := self._display.state()) != self._window:
            self._window = state
            self._note(Window(time_s=self._clock.now(), state=state))
            if state == "closed":
                raise StoppedError("The window was closed.")

    def _close_cue(self, time_s: float, details: Details | None = None) -> None:
        if self._open_cue:
            details = self._answer | (details or {})
            self._note(CueEnd(number=self._open_cue, time_s=time_s, details=details))
        self._open_cue, self._answer = None, {}
