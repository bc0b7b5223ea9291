"""Finding the microphone's sensitivity: the dB SPL at 1 kHz that records as an RMS of 1."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from calibration.errors import CalibrationError, MeasurementError
from calibration.guide import Guide
from calibration.levels.acoustics import decibels
from calibration.levels.exposure import MAX_DBA
from calibration.speaker.room import Room
from calibration.speaker.signals import at_level, pink_noise

ATTACH = "Fit the calibrator over the microphone, and switch it on."
PLACE = "Put the bare microphone where the ear will be, facing the speaker, and keep people away."
SILENT = "The microphone is silent. Check its power and cable, and microphone_channel in [sound]."

METER_DBFS = -40.0

_BAND_HZ = (850, 1180)  # where every weighting of a meter is flat


@dataclass(frozen=True, kw_only=True)
class Anchor:
    """How the microphone's sensitivity is to be found. Exactly one field is given."""

    calibrator_db: float | None = None
    sensitivity_dbfs: float | None = None  # the recorded level of 94 dB SPL
    meter_db: float | Literal["ask"] | None = None

    def __post_init__(self) -> None:
        limits = {"calibrator_db": (80, 130), "sensitivity_dbfs": (-90, 0), "meter_db": (30, 120)}
        given = {name: value for name, value in vars(self).items() if value is not None}
        if len(given) != 1:
            raise CalibrationError(
                "Give the microphone's sensitivity in exactly one way: --calibrator 94, "
                "--sensitivity DBFS, or --meter ask for a sound level meter."
            )
        [(name, value)] = given.items()
        low, high = limits[name]
        if value != "ask" and not low <= value <= high:
            option = name.partition("_")[0]
            raise CalibrationError(f"--{option} cannot be {value}. Give from {low} to {high}.")
        if name == "meter_db" and value != "ask" and value > MAX_DBA:
            raise CalibrationError(
                f"At {value:g} dB the test noise is over the limit of {MAX_DBA:g} dBA. "
                "Turn the speaker down, and read the meter again."
            )


def find_full_scale_db(anchor: Anchor, room: Room, guide: Guide) -> float:
    if anchor.calibrator_db is not None:
        guide.wait(ATTACH)
        full_scale_db = anchor.calibrator_db - _calibrator_dbfs(room)
        guide.wait(PLACE)
        return full_scale_db
    guide.wait(PLACE)
    if anchor.sensitivity_dbfs is not None:
        return 94 - anchor.sensitivity_dbfs
    guide.wait("Hold the meter beside the microphone. Read it during the noise that follows.")
    heard_dbfs = _noise_dbfs(room)
    if anchor.meter_db != "ask":
        assert anchor.meter_db is not None
        return anchor.meter_db - heard_dbfs
    if (reading_db := guide.ask_number("What did the meter show, in dB?")) is None:
        raise CalibrationError("There is no terminal to ask at. Give the reading as --meter DB.")
    Anchor(meter_db=reading_db)  # raises if the reading is implausible
    return reading_db - heard_dbfs


def _calibrator_dbfs(room: Room) -> float:
    spectra = room.spectra(room.hear_silence(2))
    if not spectra.power():
        raise MeasurementError(SILENT)
    if spectra.power(*_BAND_HZ) < 0.9 * spectra.power(100):
        raise MeasurementError(
            "The microphone hears no calibrator's tone at 1 kHz. Check that both are on, and "
            "that the calibrator is seated."
        )
    return float(decibels(spectra.power(*_BAND_HZ)))


def _noise_dbfs(room: Room) -> float:
    """Play noise for the meter, and return its recorded level. It fades in, for safety."""
    rate, quiet = room.rate, room.spectra(room.hear_silence(1))
    noise = at_level(pink_noise(rate, 10, *_BAND_HZ), METER_DBFS)
    noise[: 2 * rate] *= np.geomspace(0.01, 1, 2 * rate, dtype=np.float32)
    power = room.spectra(room.hear(noise)[3 * rate : 9 * rate]).power(*_BAND_HZ)
    if not power:
        raise MeasurementError(SILENT)
    if power < 10 * quiet.power(200, 8000):
        raise MeasurementError(
            "The room is too loud for the meter to read the test noise. Quiet the room, or turn "
            "the speaker up."
        )
    return float(decibels(power))
