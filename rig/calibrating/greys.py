"""Showing greys, to a photometer or to an analog photodiode."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from calibration.errors import CalibrationError, MeasurementError
from calibration.guide import Guide
from calibration.profile import ASSUMED_GAMMA
from drivers.arrays import Floats
from drivers.clock import Clock
from drivers.display.interface import Display, Picture
from protocols.timeline import Show, Step
from rig.calibrating.unattended_run import trial
from rig.journal.notes import Cue
from rig.setup.devices import Rig
from rig.timing.clocks import fit_clocks
from rig.timing.stream import read_stream
from rig.timing.witnesses import channel_signal, traced_signal

GREYS = (0, 32, 64, 96, 128, 160, 192, 224, 255)

_REPEATS = 4
_LIT_S, _DARK_S = 0.25, 0.35
_READING_S = 30.0


def read_photometer(display: Display, clock: Clock, guide: Guide) -> dict[int, float]:
    guide.wait(
        f"The screen will show {len(GREYS)} greys, from black to white. Write down the "
        "photometer's reading of each, and press the space bar for the next."
    )
    with closing(display):
        display.open()
        for handle in [display.load(Picture(grey, ())) for grey in GREYS]:
            until_s = clock.now() + _READING_S
            while display.flip(handle) < until_s:
                if (key := display.pressed(["space", "escape"])) == "escape":
                    raise MeasurementError("The measurement ended early. Escape was pressed.")
                if key:
                    break
    readings = {}
    for number, grey in enumerate(GREYS, start=1):
        if (reading := guide.ask_number(f"Reading {number} (grey {grey})?")) is None:
            raise CalibrationError("There is no terminal to ask at. List the readings instead.")
        readings[grey] = reading
    return readings


def sense_greys(rig: Rig, guide: Guide) -> Floats | None:
    """Each grey's luminance as a share of white; None without an analog photodiode.

    Each is a step up from black, which also passes a sound card's AC coupling.
    """
    channel = rig.wiring.amplifier_inputs.get("light")
    if not isinstance(channel, str) and "light" not in rig.wiring.card_lines:
        return None
    guide.tell("Measuring the greys.")
    steps: list[Step] = [dark := Show((), seconds=_DARK_S, background=0)]
    for grey in GREYS * _REPEATS:
        luminance = (grey / 255) ** ASSUMED_GAMMA  # which is drawn as just that grey
        steps += [Show((), seconds=_LIT_S, background=luminance, event="grey"), dark]
    bare = rig.display_settings.model_copy(update={"patch": False})
    with trial(replace(rig, display_settings=bare), steps) as journal:
        clocks = fit_clocks(journal, read_stream(journal))
        flips_s = np.array([cue.time_s for cue in journal.notes_of(Cue)])
        if isinstance(channel, str):
            signal, sfreq = channel_signal(journal, clocks.stream, channel), clocks.stream.sfreq
            starts_s = clocks.in_stream(flips_s, 0)[0]
        else:
            assert clocks.adc
            signal, sfreq, first_s = traced_signal(journal, "light")
            starts_s = clocks.adc.to_device(flips_s) - first_s
    index = np.round(starts_s * sfreq).astype(int)[:, None] + np.arange(round(_LIT_S * sfreq))
    before = signal[index[:, : max(2, round(0.04 * sfreq))] - round(0.08 * sfreq)].mean(axis=1)
    steps_up = np.median(
        (signal[index] - before[:, None]).reshape(_REPEATS, len(GREYS), -1), axis=0
    )
    return np.asarray(steps_up @ steps_up[-1] / max(steps_up[-1] @ steps_up[-1], 1e-30))
