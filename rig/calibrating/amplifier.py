"""eegrig calibrate amplifier."""

from dataclasses import replace
from os import PathLike

import numpy as np

from calibration.delay import describe_delay, half_height_s
from calibration.errors import CalibrationError
from calibration.guide import Guide
from calibration.profile import NO_DELAY, Delay, Profile
from calibration.result import Result
from drivers.amplifiers.interface import StreamInfo
from drivers.arrays import Floats
from drivers.simulated.person import Person
from protocols.timeline import Step, Wait
from rig.calibrating.results import Calibrated, save
from rig.calibrating.unattended_run import PULSE, patch_pulses, trial
from rig.journal.notes import Cue
from rig.journal.records import Journal
from rig.setup.devices import Rig
from rig.setup.in_force import amplifier_mode
from rig.setup.loading import load_rig
from rig.setup.simulated import Lab
from rig.timing.clocks import Clocks, fit_clocks
from rig.timing.estimates import SENDING_S
from rig.timing.pulses import find_pulses
from rig.timing.stream import read_stream
from rig.timing.witnesses import channel_signal, input_edges, list_witnesses

_N_PULSES = 60


def calibrate_amplifier(
    rig: str | PathLike[str],
    *,
    channel: str | None = None,
    nobody_connected: bool = False,
    guide: Guide | None = None,
) -> Calibrated:
    """Measure the amplifier's constant delay, and save it beside the rig file.

    Test pulses are fed into an EEG channel, so no person may be connected. They come from the
    timing box's light line if it has a photodiode, or else from the trigger box's lowest line.

    Parameters
    ----------
    rig : str or path
        A rig file, or "simulated".
    channel : str
        The EEG channel that the pulses are wired to. Only the simulated rig needs none.
    nobody_connected : bool
        Confirms that nobody wears the electrodes. Otherwise `guide` is asked.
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
    devices, guide = load_rig(rig, lab=Lab(phantom=True), calibrated=False), guide or Guide()
    if devices.simulated:
        channel, nobody_connected = channel or Person.ch_names[0], True
    if not ("light" in devices.wiring.box_lines or devices.trigger):
        raise CalibrationError(f"{rig} has nothing to make pulses. Add a [sensor] or a [trigger].")
    if channel is None:
        raise CalibrationError("Name the EEG channel that the pulses are wired to, with --channel.")
    if not (nobody_connected or guide.confirm("Is it certain that nobody wears the electrodes?")):
        raise CalibrationError(
            "This feeds pulses into an EEG input, which is unsafe with a person connected. "
            "Take the electrodes off, then confirm it when asked or add --nobody-connected."
        )
    stream, result = measure(devices, channel, guide)
    simulated = stream.origin != "live"
    return save(rig, "amplifier", amplifier_mode(stream), result, guide, simulated=simulated)


def measure(rig: Rig, channel: str, guide: Guide) -> tuple[StreamInfo, Result]:
    lit = "light" in rig.wiring.box_lines
    source = "timing box's light line" if lit else "trigger box's lowest line"
    guide.wait(f"Wire the {source} through an attenuator to {channel}.")
    guide.tell(f"Sending {_N_PULSES} pulses.")
    steps: list[Step] = [Wait(seconds=0.4637, event=PULSE)] * _N_PULSES
    rig = replace(
        rig,
        profile=Profile(amplifier_delay=NO_DELAY),
        trigger=None if lit else rig.trigger,
        not_eeg=(channel,),  # so that a wrong name is refused before the pulses
    )
    with trial(rig, patch_pulses(_N_PULSES) if lit else steps) as journal:
        clocks = fit_clocks(journal, stream := read_stream(journal))
        pulses_s, error_s = _sensed(journal, clocks) if lit else _sent(journal, clocks)
        signal = channel_signal(journal, stream, channel)
    for gap in stream.gaps:
        signal[round(gap.onset_s * stream.sfreq) :][: round(gap.seconds * stream.sfreq)] = np.nan
    result = describe_delay(signal, stream.sfreq, pulses_s, error_s)
    line = rig.wiring.amplifier_inputs.get("light") if lit else 1
    starts_s = find_pulses(*input_edges(stream, line))[0] if isinstance(line, int) else np.empty(0)
    if starts_s.size > _N_PULSES / 2:
        lead_s = half_height_s(signal, stream.sfreq, starts_s)[0]
        result += Result(
            {"trigger_lead": Delay(seconds=lead_s, error_s=0.25 / stream.sfreq)},
            {"trigger_lead_ms": lead_s * 1000},
            [f"The trigger inputs run {lead_s * 1000:.2f} ms ahead of the EEG."],
        )
    return journal.header.stream, result


def _sensed(journal: Journal, clocks: Clocks) -> tuple[Floats, float]:
    flips_s = np.array([cue.time_s for cue in journal.notes_of(Cue) if cue.has_edge])
    witnesses = list_witnesses(journal, clocks, "light", flips_s)
    box = next(witness for witness in witnesses if witness.name == "box")
    return box.starts.times_s, float(box.starts.errors_s.max(initial=0))


def _sent(journal: Journal, clocks: Clocks) -> tuple[Floats, float]:
    sent_s = [cue.sent_s for cue in journal.notes_of(Cue) if cue.sent_s is not None]
    pulses_s, errors_s = clocks.in_stream(sent_s, SENDING_S)
    return pulses_s, float(errors_s.max(initial=0))
