"""Where a sensor's pulses begin, whichever way round it is wired."""

import numpy as np

from drivers.arrays import Floats

_STEP_S = 0.004
_MIN_HEIGHT = 8.0  # in units of the noise
# A backlight's flicker, or a tone's own wave, gives further edges within one pulse.
SAME_PULSE_S = 0.03


def find_pulses(rising_s: Floats, falling_s: Floats) -> tuple[Floats, Floats]:
    """Each pulse's start and length. Of two levels, the one that is held briefly is the pulse."""

    def pulses(starts_s: Floats, ends_s: Floats) -> tuple[Floats, Floats]:
        return starts_s, np.append(ends_s, np.inf)[np.searchsorted(ends_s, starts_s)] - starts_s

    def usual_length_s(option: tuple[Floats, Floats]) -> float:
        return float(np.sort(np.append(option[1], np.inf))[(option[1].size - 1) // 2])

    return min(pulses(rising_s, falling_s), pulses(falling_s, rising_s), key=usual_length_s)


def find_edges(
    signal: Floats, sfreq: float, n_pulses: int, apart_s: float = SAME_PULSE_S
) -> tuple[Floats, Floats]:
    """The times at which a sampled sensor rises and falls by half of a usual pulse.

    Only its change over a few milliseconds counts, so an offset, drift and AC coupling do not.
    """
    span = max(2, round(_STEP_S * sfreq))
    if signal.size <= 2 * span:
        return np.empty(0), np.empty(0)
    change = np.r_[np.zeros(span), signal[span:] - signal[:-span]]
    peaks = np.maximum.reduceat(np.abs(change), np.arange(0, change.size, round(sfreq / 4) + 1))
    noise = 1.5 * np.median(np.abs(change))
    peaks = np.sort(peaks[peaks > _MIN_HEIGHT * noise])[-max(1, n_pulses) :]
    if not peaks.size:
        return np.empty(0), np.empty(0)
    threshold = np.median(peaks) / 2
    rising_s, falling_s = (_crossings_s(way * change, threshold, sfreq, apart_s) for way in (1, -1))
    return rising_s, falling_s


def _crossings_s(change: Floats, threshold: float, sfreq: float, apart_s: float) -> Floats:
    before = np.flatnonzero((change[:-1] < threshold) & (change[1:] >= threshold))
    share = (threshold - change[before]) / (change[before + 1] - change[before])
    times_s = (before + share) / sfreq
    return np.asarray(times_s[np.diff(times_s, prepend=-np.inf) > apart_s])
