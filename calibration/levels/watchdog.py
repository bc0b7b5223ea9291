"""Silencing the speaker as soon as the microphone finds it over a limit."""

from contextlib import AbstractContextManager

import numpy as np

from calibration.levels.exposure import Excess, LimitMeter
from calibration.profile import Curve
from drivers.clock import Clock
from drivers.errors import DeviceError
from drivers.sound.interface import SoundCard

CLIPPING = 0.99

_POLL_S = 0.02
_CLIPPED_SHARE = 0.01
_MAX_BACKLOG_S = 0.15


class TooLoudError(DeviceError):
    """The sound has been silenced."""


class Watchdog:
    """Mutes a sound that is too loud. It has its own thread, so no disk or frame delays it."""

    def __init__(self, card: SoundCard, microphone: Curve, *, calibrated: bool) -> None:
        self._card, self.is_calibrated = card, calibrated
        self._meter = LimitMeter(card.settings.rate, microphone)
        self.worst: Excess | None = None  # None until a sound has played
        self.cause: str | None = None  # why the sound was silenced
        self._lately: Excess | None = None

    def watching(self, clock: Clock) -> AbstractContextManager[None]:
        """Watch the microphone in this context. `clock.sleep_until` may raise `TooLoudError`."""
        self._usual_trip_s = self._card.round_trip_s
        self._card.read_while_sounding()
        return clock.every(_POLL_S, self._watch)

    def take_loudest(self) -> Excess | None:
        """The loudest moment since the last call, if a sound has played."""
        loudest, self._lately = self._lately, None
        return loudest

    def _watch(self) -> None:
        for heard in self._card.read_while_sounding():
            if excess := self._meter.measure(heard):
                self.worst = max(excess, self.worst or excess)
                self._lately = max(excess, self._lately or excess)
            if excess and excess.db > 0:
                guess = "" if self.is_calibrated else "may have "
                self._silence(f"it {guess}passed the limit of {excess.limit}")
            if (np.abs(heard) >= CLIPPING).mean() > _CLIPPED_SHARE:
                self._silence("it overloaded the microphone, and may have passed a limit")
        # After a stall the input can stay behind for good, and would report too late.
        if self._card.round_trip_s > self._usual_trip_s + _MAX_BACKLOG_S:
            self._card.restart()

    def _silence(self, cause: str) -> None:
        self._card.close()
        self.cause = cause
        raise TooLoudError(
            f"The sound was silenced, because {cause}. Unless that was a noise in the room, "
            "turn the volume back, or run eegrig calibrate speaker."
        )
