"""Judging the electrodes from a few seconds of samples."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analysis.for_rig.eeg import Eeg, measure_quality
from drivers.amplifiers.interface import Flag, StreamInfo
from drivers.arrays import Floats

GOOD = "good"
NO_EEG = "no EEG"
EXCERPT_S = 2.0
FLAG_ALARMS = {
    Flag.REFERENCE_OFF: "The amplifier reports its CMS electrode out of range. Check CMS and DRL.",
    Flag.BATTERY_LOW: "The amplifier's battery is low. Change it after this run.",
}

# In 1–45 Hz. Scalp EEG has 5 to 30 µV, and an amplifier's own noise is near the lower limit.
_POSSIBLE_VOLTS = (0.5e-6, 2e-3)
REMEDIES = {
    "flat": "Check their leads",
    "noisy": "Seat them again, and add gel or saline",
    "hum": "Improve their contact, and move mains cables away",
    "poor contact": "Wet their pads, and seat them again",
}


def has_electrodes(stream: StreamInfo) -> bool:
    """False for BrainFlow's synthetic board, whose sine waves would be judged as faults."""
    return stream.device != "BrainFlow Synthetic board"


def judge_electrodes(volts: Floats, stream: StreamInfo, mains_hz: int | None) -> dict[str, str]:
    """Each EEG channel's state: good, flat, noisy or hum."""
    names = [name for name in stream.ch_names if name not in stream.not_eeg]
    volts = np.where(np.isfinite(volts).all(axis=1, keepdims=True), volts, 0)  # NaN passes any test
    eeg = Eeg(volts, stream.sfreq, stream.ch_names, mains_hz=mains_hz).pick(names)
    flat = eeg.flat_channels()
    if stream.unreferenced and len(flat) < len(names):
        # Without a reference, every channel carries the body's hum. One bad one spares a median.
        alive = eeg.pick([name for name in names if name not in flat]).volts
        common = np.median(alive - alive.mean(axis=1, keepdims=True), axis=0)
        eeg = replace(eeg, volts=eeg.volts - common)
    quality = measure_quality(eeg)
    faults = {"hum": quality.humming, "noisy": quality.noisy, "flat": flat}
    return dict.fromkeys(names, GOOD) | {name: why for why in faults for name in faults[why]}


def doubt_amplitude(volts: Floats, stream: StreamInfo) -> str | None:
    """What to tell the operator if the usual channel is far too large or too small to be EEG."""
    names = [name for name in stream.ch_names if name not in stream.not_eeg]
    eeg = Eeg(np.nan_to_num(volts), stream.sfreq, stream.ch_names).pick(names)
    if not (moving := np.ptp(eeg.volts, axis=1) > 0).any():
        return None
    usual_volts = np.median(measure_quality(eeg).rms_volts[moving])
    if _POSSIBLE_VOLTS[0] <= usual_volts <= _POSSIBLE_VOLTS[1]:
        return None
    return (
        f"The signal's amplitude is {usual_volts * 1e6:.2g} µV, which no EEG has. If the headset "
        "is fitted, correct the unit or the gain, in [amplifier] or in the maker's software."
    )


def describe_faulty(states: Mapping[str, str], when: str = "") -> list[str]:
    faults = []
    for fault, remedy in REMEDIES.items():
        if names := [name for name, state in states.items() if state == fault]:
            listing = ", ".join(names[:12]) + (f" and {len(names) - 12} more" * (len(names) > 12))
            faults.append(f"{fault.capitalize()}{when}: {listing}. {remedy}.")
    return faults
