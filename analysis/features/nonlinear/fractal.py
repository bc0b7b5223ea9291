import numpy as np

from analysis.computing.arrays import Floats, Ints
from analysis.features.nonlinear.rows import along_time


def higuchi_dimension(signals: Floats, max_stride: int = 10) -> Floats:
    """Higuchi's (1988): 1 for a smooth curve, 2 for white noise, NaN where it is undefined."""
    strides = np.arange(1, min(max_stride, signals.shape[-1] // 2) + 1)
    return along_time(lambda rows: np.array([_of_one(strides, one) for one in rows]), signals, 4)


def _of_one(strides: Ints, signal: Floats) -> float:
    lengths = np.empty(strides.size)
    for stride in strides:
        steps = np.abs(signal[stride:] - signal[:-stride])
        start = np.arange(steps.size) % stride
        lengths[stride - 1] = (np.bincount(start, steps) / np.bincount(start)).mean() / stride**2
    if strides.size < 2 or not lengths.all():
        return np.nan
    return float(-np.polyfit(np.log(strides), np.log(lengths), 1)[0])
