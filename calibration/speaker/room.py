"""Playing test signals and listening to them, within the exposure limits."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from calibration.errors import MeasurementError
from calibration.levels.acoustics import Spectra, measure_spectra
from calibration.levels.exposure import worst_excess
from calibration.levels.matching import LONGEST_ROUND_TRIP_S
from calibration.levels.watchdog import CLIPPING, TooLoudError, Watchdog
from calibration.profile import Curve
from drivers.clock import Clock
from drivers.sound.interface import Samples, SoundCard, Take

_TRIES = 3
_MARGIN_DB = 1.0
_HEADROOM_DB = 3.0


class Room:
    def __init__(self, card: SoundCard, clock: Clock) -> None:
        self._card, self._clock = card, clock
        self.rate = card.settings.rate
        self._doubt_db = 0.0

    @contextmanager
    def watched(self, microphone: Curve, doubt_db: float) -> Iterator[None]:
        """Within this context, silence any sound over a limit. See `Profile` for `doubt_db`."""
        self._doubt_db = doubt_db
        watchdog = Watchdog(self._card, microphone.raised(doubt_db), calibrated=True)
        try:
            with watchdog.watching(self._clock):
                yield
        except TooLoudError as error:
            raise MeasurementError(
                f"The test sound was silenced, because {watchdog.cause}. Keep the room quiet and "
                "the volume as it is, and check that the microphone does not clip."
            ) from error

    def take(self, samples: Samples) -> Take:
        """Play a sound and record it, listening long enough for it to arrive."""
        for _ in range(_TRIES):
            take = self._card.play_and_listen(samples, LONGEST_ROUND_TRIP_S + 0.4, self._clock)
            if np.abs(take.inputs["microphone"]).max() >= CLIPPING:
                raise MeasurementError("The microphone clips. Lower its gain, and calibrate again.")
            if not any(tick.dropout for tick in take.ticks):
                return take
        raise MeasurementError("The sound card keeps dropping out. Raise buffer_ms in [sound].")

    def hear(self, samples: Samples) -> Samples:
        return self.take(samples).inputs["microphone"]

    def hear_silence(self, seconds: float) -> Samples:
        return self.hear(np.zeros(round(seconds * self.rate), np.float32))

    def spectra(self, samples: Samples) -> Spectra:
        return measure_spectra(samples, self.rate)

    def headroom_db(self, samples: Samples, speaker: Curve) -> float:
        """By how much a sound may be raised before it nears a limit, or clips."""
        excess_db = worst_excess(samples, self.spectra(samples), speaker).db + self._doubt_db
        peak_db = 20 * float(np.log10(np.abs(samples).max()))
        return min(-excess_db - _MARGIN_DB, -peak_db - _HEADROOM_DB)

    def scaled(self, samples: Samples, speaker: Curve, level_db: float) -> Samples:
        """Scale a sound to this level at the ear, or as close below it as the limits allow."""
        wanted_db = level_db - self.spectra(samples).level_db(speaker)
        return samples * np.float32(10 ** (min(wanted_db, self.headroom_db(samples, speaker)) / 20))
