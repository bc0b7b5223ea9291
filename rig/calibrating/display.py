"""eegrig calibrate display."""

from collections.abc import Collection, Mapping
from contextlib import closing
from dataclasses import replace
from os import PathLike
from typing import Literal

import numpy as np

from calibration import light
from calibration.errors import CalibrationError, MeasurementError
from calibration.guide import Guide
from calibration.profile import NO_DELAY, Profile
from calibration.result import Result
from drivers.arrays import Floats
from drivers.display.interface import Display, Picture, Screen, WindowState
from drivers.display.psychopy_display import ASSUMED_WIDTH_CM
from protocols.timeline import Show, Step
from rig.calibrating.greys import GREYS, read_photometer, sense_greys
from rig.calibrating.results import Calibrated, save
from rig.calibrating.unattended_run import PULSE, patch_pulses, trial
from rig.setup.devices import Rig
from rig.setup.in_force import display_mode
from rig.setup.loading import load_rig
from rig.setup.simulated import Lab, without_amplifier
from rig.timing.clocks import fit_clocks
from rig.timing.onsets import list_events
from rig.timing.stream import read_stream

_N_PULSES, _N_FLASHES = 20, 10
_FLASH = "flash"


def calibrate_display(
    rig: str | PathLike[str],
    *,
    luminances: Mapping[int, float] | Literal["ask"] | None = None,
    width_cm: float | None = None,
    distance_cm: float | None = None,
    guide: Guide | None = None,
) -> Calibrated:
    """Measure the display with the sensors that the rig has, and save it beside the rig file.

    Parameters
    ----------
    rig : str or path
        A rig file, or "simulated".
    luminances : mapping or "ask", optional
        A photometer's reading for each of at least five greys from 0 to 255, or "ask" to be shown
        the greys. They give the gamma, as an analog photodiode would.
    width_cm, distance_cm : float, optional
        The picture's width, and its distance from the eyes, unless the rig file gives them.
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
    devices = load_rig(rig, lab=Lab(light_on_card=True))
    screen, result = measure(devices, luminances, width_cm, distance_cm, guide := guide or Guide())
    mode = display_mode(devices.display_settings, screen)
    return save(rig, "display", mode, result, guide, simulated=devices.simulated)


def measure(
    rig: Rig,
    luminances: Mapping[int, float] | Literal["ask"] | None,
    width_cm: float | None,
    distance_cm: float | None,
    guide: Guide,
) -> tuple[Screen, Result]:
    gamma = _typed_gamma(luminances) if isinstance(luminances, Mapping) else None
    width_cm = _length_cm(width_cm, rig, "width_cm", "How wide is the picture", guide)
    distance_cm = _length_cm(distance_cm, rig, "distance_cm", "How far is it from the eyes", guide)
    rig = _unaided(rig)
    if rig.wiring.watches("light"):
        guide.wait("Fix the photodiode on its patch. The screen will flash: have nobody watch it.")
    guide.tell("Timing the frames.")
    screen, result = _timing(rig)
    if luminances == "ask":
        gamma = _typed_gamma(read_photometer(rig.display, rig.clock, guide))
    elif gamma is None and (sensed := sense_greys(rig, guide)) is not None:
        gamma = light.fit_gamma(np.array(GREYS, float), sensed)
    unknown = (
        "Gamma was not measured, and is taken as 2.2. Use --photometer, or an analog photodiode."
    )
    result += gamma or Result(figures={"gamma": None}, notes=[unknown])
    return screen, result + _geometry(rig, screen, width_cm, distance_cm)


def _unaided(rig: Rig) -> Rig:
    """The rig without its old display calibration, and with no amplifier unless it is needed."""
    calibrations = rig.calibrations.copy()
    calibrations.pop("display", None)
    rig = replace(rig, trigger=None, calibrations=calibrations)
    wiring = rig.wiring
    if "light" in wiring.amplifier_inputs and "light" not in wiring.box_lines + wiring.card_lines:
        if not (rig.profile.amplifier_delay or "amplifier" in calibrations):
            raise CalibrationError(
                "A photodiode on the amplifier shows the display's and the amplifier's delays as "
                "one sum. Calibrate the amplifier first, or set delay_ms in [amplifier]; with 0, "
                "the sum counts as the display's."
            )
        return replace(rig, profile=Profile(amplifier_delay=rig.profile.amplifier_delay))
    return replace(
        without_amplifier(rig), profile=Profile(amplifier_delay=NO_DELAY), calibrations={}
    )


def _timing(rig: Rig) -> tuple[Screen, Result]:
    with closing(rig.display):
        frame_s = 1 / rig.display.open().refresh_hz
    steps: list[Step] = [Show((), seconds=5, background=0)]
    if rig.wiring.watches("light"):
        flash, dark = (
            Show((), seconds=frame_s, background=0, event=_FLASH),
            Show((), seconds=0.45, background=0),
        )
        steps = [*patch_pulses(_N_PULSES), *[flash, dark] * _N_FLASHES]
    display = _Timed(rig.display)
    with trial(replace(rig, display=display), steps) as journal:
        events = list_events(journal, fit_clocks(journal, read_stream(journal)))
    screen = journal.header.screen
    assert screen
    result = light.describe_frames(np.array(display.flips_s), screen.refresh_hz, screen.vsync)
    if not rig.wiring.watches("light"):
        figures = dict.fromkeys(["latency_ms", "jitter_ms", "flash_ms"])
        note = "Without a photodiode, the latency and the length of a flash were not measured."
        return screen, result + Result(figures=figures, notes=[note])
    seen = [event for event in events if event.details.get("missed") == 0]
    pulses = [event for event in seen if event.trial_type == PULSE]
    if len(pulses) < 0.8 * _N_PULSES:
        raise MeasurementError(
            f"The photodiode saw {len(pulses)} of {_N_PULSES} pulses. Put it on the patch, which "
            "patch_at in [display] places, and adjust its threshold."
        )
    latencies_s: Floats = np.array([e.onset - float(e.details["onset_predicted"]) for e in pulses])
    flashes = [e.details for e in seen if e.trial_type == _FLASH and "pulse_duration" in e.details]
    lengths_s = np.array([details["pulse_duration"] for details in flashes], float)
    errors_s = np.array([event.onset_error for event in pulses], float)
    return screen, result + light.describe_pulses(latencies_s, errors_s, lengths_s)


def _typed_gamma(luminances: Mapping[int, float]) -> Result:
    greys, values = np.array([list(luminances), list(luminances.values())], float)
    valid = ((greys >= 0) & (greys <= 255) & (values >= 0) & np.isfinite(values)).all()
    if greys.size < 5 or not valid or not luminances.get(255):
        raise CalibrationError(
            "Give the luminances of at least five greys from 0 to 255, with 255 among them, as in "
            "--photometer 0=0.2,64=6.1,128=27,192=66,255=121."
        )
    return light.fit_gamma(greys, values)


def _length_cm(
    given: float | None, rig: Rig, key: str, question: str, guide: Guide
) -> float | None:
    stated: float | None = getattr(rig.display_settings, key)
    if given is not None and stated not in (None, given):
        raise CalibrationError(f"[display] already sets {key} = {stated:g}. Change it there.")
    length_cm = stated if given is None else given
    if length_cm is None and not rig.simulated:
        length_cm = guide.ask_number(f"{question}, in cm?")
    if length_cm is not None and not 5 <= length_cm <= 2000:
        raise CalibrationError(f"{key} cannot be {length_cm:g}. Give from 5 to 2000 centimetres.")
    return length_cm


def _geometry(
    rig: Rig, screen: Screen, width_cm: float | None, distance_cm: float | None
) -> Result:
    if screen.geometry_assumed or (rig.simulated and width_cm and distance_cm):
        if width_cm is None or distance_cm is None:
            note = "The screen's size is not known. Give --width-cm and --distance-cm."
            return Result(figures={"px_per_degree": None}, notes=[note])
        assumed_cm = rig.display_settings.width_cm or ASSUMED_WIDTH_CM
        px_per_cm = (screen.width_px if rig.simulated else screen.px_per_cm * assumed_cm) / width_cm
        screen = screen.model_copy(update={"px_per_cm": px_per_cm, "distance_cm": distance_cm})
    return Result(
        {"px_per_cm": screen.px_per_cm, "distance_cm": screen.distance_cm},
        {"px_per_degree": screen.pixels(1)},
        [f"One degree is {screen.pixels(1):.1f} pixels, at {screen.distance_cm:g} cm."],
    )


class _Timed:
    """A display that keeps the time of each flip."""

    def __init__(self, display: Display) -> None:
        self._display = display
        self.flips_s: list[float] = []

    def open(self) -> Screen:
        return self._display.open()

    def load(self, picture: Picture) -> int:
        return self._display.load(picture)

    def flip(self, handle: int) -> float:
        self.flips_s.append(self._display.flip(handle))
        return self.flips_s[-1]

    def pressed(self, wanted: Collection[str]) -> str | None:
        return self._display.pressed(wanted)

    def state(self) -> WindowState:
        return self._display.state()

    def unload(self) -> None:
        self._display.unload()

    def close(self) -> None:
        self._display.close()
