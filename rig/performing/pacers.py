"""Letting a step's time pass: frame by frame if there is a screen, else by the clock."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Protocol

from drivers.clock import Clock
from protocols.timeline import Prompt, Show, Wait
from rig.journal.notes import Details, Dropped, Note
from rig.stimuli.stage import Stage

TELL = "Tell the participant:"

_NAP_S = 0.01  # keys are timed no finer
_LONGEST_PATCH_S = 0.1


@dataclass(frozen=True)
class Began:
    time_s: float
    lit: bool = False  # the photodiode's patch turned white
    details: Details = field(default_factory=dict)
    previous: Details = field(default_factory=dict)  # about the step that thereby ended


class Pacer(Protocol):
    def begin(self, step: Show | Wait | Prompt, length_s: float) -> Began: ...

    def advance(self, until_s: float) -> bool:
        """Let a moment pass, or return False if the next step is due."""

    def clear(self) -> None:
        """From now on, show nothing."""


class TimerPacer:
    def __init__(self, clock: Clock, say: Callable[[str], None]) -> None:
        self._clock, self._say = clock, say

    def begin(self, step: Show | Wait | Prompt, length_s: float) -> Began:
        if isinstance(step, Prompt):
            self._say(f"{TELL} {' '.join(step.text.split())}")
        return Began(self._clock.now())

    def advance(self, until_s: float) -> bool:
        if (now_s := self._clock.now()) >= until_s:
            return False
        self._clock.sleep_until(min(until_s, now_s + _NAP_S))
        return True

    def clear(self) -> None:
        """Do nothing, as there is no screen to clear."""


class FramePacer:
    """Passes time frame by frame. A missed frame counts too, so it does not lengthen its step."""

    def __init__(self, stage: Stage, note: Callable[[Note], None]) -> None:
        self._stage, self._refresh_hz, self._note = stage, stage.screen.refresh_hz, note
        self._showing = stage.blank
        self._idle = True
        self._flip_s: float | None = None
        self._lit_frames, self._was_lit = 0.0, False
        self._dropped = 0

    def begin(self, step: Show | Wait | Prompt, length_s: float) -> Began:
        if not isinstance(step, Wait):
            self._showing = self._stage.look(step)
        self._lit_frames = 0
        lit = isinstance(step, Show) and bool(step.event) and self._stage.has_patch
        lit = lit and not self._was_lit
        if isinstance(step, Show) and step.bit is not None:
            lit = lit and step.bit == 1
            self._lit_frames = inf if step.bit and self._stage.has_patch else 0
        elif lit:
            # Pulses are shorter than the pauses, which is how a sensor's polarity is found.
            self._lit_frames = max(1, int(min(_LONGEST_PATCH_S, length_s / 3) * self._refresh_hz))
        time_s, late = self._flip()
        self._idle = self._idle if isinstance(step, Wait) else isinstance(step, Prompt)
        dropped, self._dropped = self._dropped + late, 0
        return Began(time_s, lit, {"late_frames": late}, {"dropped_frames": dropped})

    def advance(self, until_s: float) -> bool:
        if self._flip_s is not None and round((until_s - self._flip_s) * self._refresh_hz) <= 1:
            return False
        self._dropped += self._flip()[1]
        return True

    def clear(self) -> None:
        self._showing, self._lit_frames, self._idle = self._stage.blank, 0, True

    def _flip(self) -> tuple[float, int]:
        """Show a frame. Returns its time, and how many frames were missed since the last."""
        self._was_lit, self._lit_frames = self._lit_frames > 0, self._lit_frames - 1
        time_s = self._stage.flip(self._showing, self._was_lit)
        frames = 1 if self._flip_s is None else round((time_s - self._flip_s) * self._refresh_hz)
        self._flip_s = time_s
        if frames > 1:
            seconds = (frames - 1) / self._refresh_hz
            self._note(
                Dropped(time_s=time_s, n_frames=frames - 1, seconds=seconds, idle=self._idle)
            )
        return time_s, max(0, frames - 1)
