"""An amplifier's delay, from pulses that were fed into one of its EEG channels."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from calibration.errors import MeasurementError
from calibration.profile import Delay
from calibration.result import Plot, Result
from drivers.arrays import Floats

BEFORE_S, AFTER_S = 0.05, 0.4

_MIN_HEIGHT = 5.0  # in units of the scatter between pulses
_MIN_PULSES = 10


def half_height_s(signal: Floats, sfreq: float, pulses_s: Floats) -> tuple[float, Floats, Floats]:
    """When the mean pulse reaches half its height, with that pulse's times and shape.

    Each pulse falls differently among the samples, so together they resolve far less than one.
    Lost samples are NaN.
    """
    first = np.ceil((pulses_s - BEFORE_S) * sfreq).astype(int)
    index = first[:, None] + np.arange(round((BEFORE_S + AFTER_S) * sfreq))
    inside = (first >= 0) & (index[:, -1] < signal.size)
    inside[inside] = ~np.isnan(signal[index[inside]]).any(axis=1)
    if inside.sum() < _MIN_PULSES:
        raise MeasurementError(
            "Too few pulses were recorded whole. Check the sensor and the amplifier's connection."
        )
    times_s, epochs = index[inside] / sfreq - pulses_s[inside, None], signal[index[inside]]
    epochs = epochs - np.median(epochs[:, : max(2, round(BEFORE_S / 2 * sfreq))], axis=1)[:, None]
    order = np.argsort(times_s, axis=None)
    width = max(3, len(epochs) // 4)
    times_s, shape = (uniform_filter1d(x.ravel()[order], width) for x in (times_s, epochs))
    height = shape[np.abs(shape).argmax()]
    if abs(height) <= _MIN_HEIGHT * np.median(epochs.std(axis=0)):
        raise MeasurementError(
            "No pulse appears in that EEG channel. Check the divider's wiring, and --channel."
        )
    shape = shape / height
    reached = max(1, int((shape >= 0.5).argmax()))
    edge = slice(reached - 1, reached + 1)
    return float(np.interp(0.5, shape[edge], times_s[edge])), times_s, shape


def describe_delay(signal: Floats, sfreq: float, pulses_s: Floats, error_s: float) -> Result:
    """Measure the delay. `pulses_s` are the pulses' undelayed times, good to `error_s`."""
    delay_s, times_s, shape = half_height_s(signal, sfreq, pulses_s)
    early_s, late_s = (
        half_height_s(signal, sfreq, half)[0] for half in np.array_split(pulses_s, 2)
    )
    error_s += abs(late_s - early_s)
    near = np.abs(times_s - delay_s) < 0.04
    series = {"": (times_s[near] * 1000, shape[near])}
    return Result(
        {"amplifier_delay": Delay(seconds=delay_s, error_s=error_s)},
        {"delay_ms": delay_s * 1000, "error_ms": error_s * 1000, "pulses": pulses_s.size},
        [f"Delay: {delay_s * 1000:.2f} ms, to within {error_s * 1000:.2f} ms."],
        ["The delay changed between the first and the second half, so it may not be constant."]
        * (abs(late_s - early_s) > max(0.002, 1 / sfreq)),
        [
            Plot(
                title="The pulse in the EEG",
                x_label="ms",
                y_label="Share of its height",
                series=series,
            )
        ],
    )
