"""The calibration in force during a run. None means not measured."""

import numpy as np
from numpy.typing import NDArray
from pydantic import AwareDatetime, BaseModel

ASSUMED_GAMMA = 2.2


class Delay(BaseModel, frozen=True):
    """A constant delay, and a bound on how far one instance may be from it."""

    seconds: float
    error_s: float


NO_DELAY = Delay(seconds=0.0, error_s=0.0)


class Curve(BaseModel, frozen=True):
    """The dB SPL that belongs to a digital signal with an RMS of 1, by frequency."""

    hz: tuple[float, ...]
    db: tuple[float, ...]
    peak_db: tuple[float, ...] | None = None  # of a room's resonances, which `db` smooths over

    def power_gain(self, hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """The curve as a power gain at these frequencies. It is zero outside the curve."""
        db = np.interp(np.log(np.maximum(hz, 1e-3)), np.log(self.hz), self.db, -np.inf, -np.inf)
        return np.asarray(10 ** (db / 10))

    def at(self, hz: float) -> float:
        return float(np.interp(np.log(hz), np.log(self.hz), self.db))

    def raised(self, by_db: float) -> "Curve":
        peak_db = self.peak_db and tuple(db + by_db for db in self.peak_db)
        return Curve(hz=self.hz, db=tuple(db + by_db for db in self.db), peak_db=peak_db)

    def worst_case(self, *, for_tones: bool) -> "Curve":
        """The curve extended to all frequencies, for checking limits only.

        Above the measured range it is as loud as its loudest band.
        """
        db = self.peak_db if for_tones and self.peak_db else self.db
        hz = (1e-3, self.hz[0] * 0.999, *self.hz, self.hz[-1] * 1.001, 1e7)
        return Curve(hz=hz, db=(db[0], db[0], *db, max(db), max(db)))


class Profile(BaseModel, frozen=True):
    format: int = 1
    display_latency: Delay | None = None  # from the flip to light
    sound_latency: Delay | None = None  # from the reported DAC time to the ear
    amplifier_delay: Delay | None = None  # from the scalp to the earliest arrival at the host
    trigger_lead: Delay | None = None  # by which the trigger inputs run ahead of the EEG
    gamma: float | None = None
    px_per_cm: float | None = None
    distance_cm: float | None = None
    speaker: Curve | None = None
    microphone: Curve | None = None
    # Sounds are this much louder if the previous calibration, and not this one, was right.
    doubt_db: float | None = None
    measured: dict[str, AwareDatetime] = {}  # when, by kind of calibration

    def pixel_value(self, luminance: float) -> int:
        """The 8-bit grey that gives this fraction of white."""
        return round(255 * float(luminance ** (1 / (self.gamma or ASSUMED_GAMMA))))
