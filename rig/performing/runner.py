"""Presenting a plan's steps, and noting when each began."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext
from math import inf

from analysis.for_rig.study import MISSING
from drivers.clock import Clock
from drivers.display.interface import WindowState
from drivers.sound.interface import SoundCard, Start
from protocols.sounds import Tone
from protocols.timeline import Play, Prompt, Show, Step, Wait
from protocols.visuals import Checkerboard
from rig.journal.notes import CueEnd, Details, Exposure, Note, Window
from rig.performing.job import MARGIN_S, Prepared
from rig.performing.markers import Marker
from rig.performing.operator import Operator, StoppedError
from rig.performing.pacers import FramePacer, Pacer, TimerPacer

# After a pause, for the participant to settle and for the response to the returning picture to end.
LEAD_IN_S = 2.0

_BOOKING_S = 1.0  # beyond the card's buffer; a sound that is booked can no longer be paused


class Runner:
    def __init__(
        self,
        prepared: Prepared,
        card: SoundCard,
        operator: Operator,
        clock: Clock,
        marker: Marker,
        note: Callable[[Note], None],
        say: Callable[[str], None],
    ) -> None:
        self._prepared, self._card, self.operator, self._clock = prepared, card, operator, clock
        self._marker, self._note = marker, note
        stage = prepared.stage
        self._display = stage.display if stage else None
        self._pacer: Pacer = FramePacer(stage, note) if stage else TimerPacer(clock, say)
        self._open_cue: int | None = None
        self._answer: Details = {}
        self._booked: Start | None = None
        self._window: WindowState = "visible"
        self._showing: Show | None = None
        self._silent_s = -inf  # from when no sound plays
        self._marks_trials = False

    def run(self, steps: Sequence[Step]) -> None:
        """Present the steps that were prepared."""
        lengths_s = [step.seconds for step in steps]
        if stage := self._prepared.stage:
            lengths_s = [frames / stage.screen.refresh_hz for frames in self._prepared.frames]
        self._marks_trials = any(_starts_trial(step) for step in steps)
        self.run_timed(zip(steps, lengths_s, strict=True))

    def run_timed(self, steps: Iterable[tuple[Step, float]]) -> None:
        """Present each step for its length. However that ends, sound and light end with it."""
        watchdog = self._prepared.watchdog
        try:
            with watchdog.watching(self._clock) if watchdog else nullcontext():
                self._present_all(steps)
        except Exception:
            self._look_at_window()  # drawing into a window that was destroyed fails in many ways
            raise
        finally:
            self._card.close()
            self.operator.finish()
            self._close_cue(self._clock.now())
            if self._display:
                self._display.close()
            if watchdog and watchdog.worst:
                excess_db, limit = watchdog.worst
                cause = watchdog.cause
                self._note(Exposure(excess_db=excess_db, limit=limit, silenced_because=cause))

    def _present_all(self, steps: Iterable[tuple[Step, float]]) -> None:
        margin = Wait(seconds=MARGIN_S)
        current: tuple[Step, float] = margin, MARGIN_S
        for following in steps:
            if self._present(*current, following[0]):
                self._pause(following[0])
            current = following
        self._present(*current, None)
        self._pacer.clear()
        self._present(margin, MARGIN_S, None)

    def _present(self, step: Step, length_s: float, following: Step | None) -> bool:
        """Present one step. Returns whether a pause comes before the following one."""
        start_s = self._play(step) if isinstance(step, Play) else self._show(step, length_s)
        end_s = start_s + length_s
        if isinstance(step, Prompt):
            key = self._hold(end_s, step.answers)
            self._answer = {"answer": step.answers[key] if key else MISSING}
            self._pacer.clear()
            return self._pauses_before(following, self._clock.now())
        if not isinstance(following, Play):
            self._hold(end_s)
            return self._pauses_before(following, end_s)
        self._hold(end_s - _BOOKING_S - self._card.settings.buffer_ms / 1000)
        if not (pauses := self._pauses_before(following, end_s)):
            self._booked = self._book(following, end_s)
        self._hold(end_s)
        return pauses

    def _pauses_before(self, step: Step | None, at_s: float) -> bool:
        if not (step and self.operator.wants_pause and at_s >= self._silent_s - 0.01):
            return False
        return _starts_trial(step) if self._marks_trials else bool(step.event)

    def _pause(self, following: Step | None) -> None:
        lead_in: Step = Wait(seconds=LEAD_IN_S)
        # A stimulus must not come twice, but a checkerboard has to be there in order to reverse.
        if (last := self._showing) and (
            not last.event or any(isinstance(one, Checkerboard) for one in last.visuals)
        ):
            lead_in = Show(last.visuals, seconds=LEAD_IN_S, background=last.background)
        with self.operator.pausing():
            while True:
                self._pacer.clear()
                self._show(Wait(seconds=LEAD_IN_S), 0)
                while self.operator.wants_pause:
                    self._hold(self._clock.now() + 0.1)
                if not self._present(lead_in, LEAD_IN_S, following):
                    return

    def _show(self, step: Show | Wait | Prompt, length_s: float) -> float:
        began = self._pacer.begin(step, length_s)
        self._close_cue(began.time_s, began.previous)
        details = {"text": step.text} if isinstance(step, Prompt) else _details(step)
        bit = step.bit if isinstance(step, Show) else None
        self._open_cue = self._marker.mark(
            step.event,
            medium="light" if isinstance(step, Show) else None,
            time_s=began.time_s,
            planned_s=length_s,
            asked_s=step.seconds if isinstance(step, Show) and bit is None else None,
            bit=bit,
            has_edge=began.lit,
            details={**details, **began.details},
        )
        if not isinstance(step, Wait):
            self._showing = step if isinstance(step, Show) else None
        if isinstance(step, Show):
            self._collect(step, self._open_cue, began.time_s, length_s)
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
            details={**_details(step), **clip.details},
        )
        if number and self._prepared.listener:
            self._prepared.listener.expect(number, clip, start.frame)
        self._silent_s = start.time_s + step.sound.seconds
        self._collect(step, number, start.time_s, step.sound.seconds)
        return start.time_s

    def _collect(self, step: Show | Play, cue: int | None, start_s: float, length_s: float) -> None:
        if step.keys and cue:
            names = step.keys if isinstance(step.keys, Mapping) else {key: key for key in step.keys}
            self.operator.collect(cue, names, start_s + (step.respond_within or length_s))

    def _book(self, step: Play, at_s: float) -> Start:
        """Hand a sound to the card, which needs it well before it is due."""
        samples = self._prepared.soundtrack.clips[step.sound].samples
        return self._card.play(samples, at_s, sync=bool(step.event) and self._prepared.syncs)

    def _hold(self, until_s: float, keys: Collection[str] = ()) -> str | None:
        """Wait until `until_s`. If one of `keys` is pressed first, return it at once."""
        while True:
            self._clock.sleep_until(0)  # raises if acquisition has failed
            key = self.operator.poll(keys)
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


def _starts_trial(step: Step) -> bool:
    return not isinstance(step, Prompt) and step.starts_trial


def _details(step: Show | Wait | Play) -> Details:
    """A step that collects keys has its response columns, even if nobody responds."""
    collects = not isinstance(step, Wait) and step.keys
    return {
        **step.details,
        **dict.fromkeys(["response", "response_time"] if collects else [], MISSING),
    }
