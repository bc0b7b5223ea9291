"""eegrig calibrate speaker."""

from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Literal

from analysis.for_rig.files import read_text
from calibration.changes import query_sensitivity
from calibration.errors import CalibrationError
from calibration.guide import Guide
from calibration.profile import Curve, Profile
from calibration.result import Result
from calibration.speaker.microphone import ANCHOR_HZ, anchored, read_response
from calibration.speaker.response import measure_speaker
from calibration.speaker.room import Room
from calibration.speaker.sensitivity import ATTACH, Anchor, find_full_scale_db
from drivers.clock import Clock
from drivers.simulated.sound import SimulatedCard
from drivers.sound.interface import SoundCard
from rig.calibrating.results import Calibrated, last_profile, save
from rig.setup.in_force import speaker_mode
from rig.setup.loading import load_rig


def calibrate_speaker(
    rig: str | PathLike[str],
    *,
    calibrator_db: float | None = None,
    sensitivity_dbfs: float | None = None,
    meter_db: float | Literal["ask"] | None = None,
    microphone_file: str | PathLike[str] | None = None,
    flat_to_hz: float | None = None,
    guide: Guide | None = None,
) -> Calibrated:
    """Measure the speaker at the ear, and save the result beside the rig file.

    Give the microphone's sensitivity as one of `calibrator_db`, `sensitivity_dbfs` and `meter_db`.
    Give its frequency response as one of `microphone_file` and `flat_to_hz`.

    Parameters
    ----------
    rig : str or path
        A rig file, or "simulated".
    calibrator_db : float, optional
        The level of a calibrator's tone, in dB SPL: 94 or 114.
    sensitivity_dbfs : float, optional
        The level at which the microphone records 94 dB SPL. 0 is an RMS of 1.
    meter_db : float or "ask", optional
        A sound level meter's reading of the test noise, or "ask" to be asked while it plays.
    microphone_file : str or path, optional
        The microphone's calibration file, of hertz and decibels.
    flat_to_hz : float, optional
        The frequency up to which the maker states the microphone flat.
    guide : Guide, optional
        Passes instructions and questions to the operator. By default nobody is asked.

    Returns
    -------
    Calibrated
        The saved calibration.

    Raises
    ------
    CalibrationError
        If an argument, or the rig, does not suit this calibration.
    MeasurementError
        If the measurement failed. Nothing is saved then.
    """
    devices = load_rig(rig, calibrated=False)
    if devices.simulated and calibrator_db is sensitivity_dbfs is meter_db is None:
        calibrator_db = 94.0
    if not devices.wiring.microphone:
        raise CalibrationError(f"{rig} has no microphone. Set microphone_channel in [sound].")
    anchor = Anchor(
        calibrator_db=calibrator_db, sensitivity_dbfs=sensitivity_dbfs, meter_db=meter_db
    )
    response = _microphone_response(devices.card, microphone_file, flat_to_hz)
    guide, last = guide or Guide(), last_profile(rig, "speaker")
    with closing(devices.card):
        card = devices.card.open()
        result = measure(
            devices.card, devices.clock, card.input_error_s, anchor, response, guide, last
        )
    mode = speaker_mode(devices.card.settings, card)
    return save(rig, "speaker", mode, result, guide, simulated=devices.simulated)


def measure(
    card: SoundCard,
    clock: Clock,
    input_error_s: float,
    anchor: Anchor,
    response: Curve,
    guide: Guide,
    last: Profile | None = None,
) -> Result:
    room, hands = Room(card, clock), guide
    if isinstance(card, SimulatedCard) and anchor.calibrator_db:
        hands = _SimulatedHands(card, anchor.calibrator_db)
    full_scale_db = find_full_scale_db(anchor, room, hands)
    microphone = anchored(response, full_scale_db)
    doubt_db = query_sensitivity(last, microphone, guide)
    with room.watched(microphone, doubt_db):
        result = measure_speaker(room, microphone, input_error_s, guide)
    if doubt_db:
        note = (
            f"By the last calibration, sounds are {doubt_db:.0f} dB louder than this one says. The "
            "limits allow for that until you calibrate at a terminal, or with --accept-changes."
        )
        result += Result({"doubt_db": doubt_db}, notes=[note])
    return result + Result(figures={"sensitivity_dbfs": 94 - full_scale_db})


class _SimulatedHands(Guide):
    def __init__(self, card: SimulatedCard, level_db: float) -> None:
        self._card, self._level_db = card, level_db

    def wait(self, text: str) -> None:
        self._card.calibrator_db = self._level_db if text == ATTACH else None


def _microphone_response(
    card: SoundCard, file: str | PathLike[str] | None, flat_to_hz: float | None
) -> Curve:
    if file is not None and flat_to_hz is None:
        return read_response(read_text(Path(file), "microphone file"), str(file))
    if file is None and flat_to_hz is not None:
        if not 2 * ANCHOR_HZ <= flat_to_hz <= 200_000:
            raise CalibrationError(
                f"--flat-to cannot be {flat_to_hz:g}. Give hertz, such as 20000."
            )
        return Curve(hz=(10, flat_to_hz), db=(0, 0))
    if file is None and isinstance(card, SimulatedCard):
        hz, full_scale_db = zip(*card.room.microphone_db, strict=True)
        return Curve(hz=hz, db=tuple(-db for db in full_scale_db))
    raise CalibrationError(
        "Give the microphone's response in one way: its calibration file as --mic-file, or, if "
        "its maker states it flat, the top of that range as --flat-to HZ."
    )
