import numpy as np

from analysis.computing.arrays import Floats


def higuchi_dimension(signal: Floats, max_stride: int = 10) -> float:
    """Higuchi's (1988): 1 for a smooth curve, 2 for white noise, NaN where it is undefined."""
    strides = np.arange(1, min(max_stride, signal.size // 2) + 1)
    if strides.size < 2 or not np.isfinite(signal).all():
        return np.nan
    lengths = np.empty(strides.size)
    for stride in strides:
        steps = np.abs(signal[stride:] - signal[:-stride])
        start = np.arange(steps.size) % stride
        lengths[stride - 1] = (np.bincount(start, steps) / np.bincount(start)).mean() / stride**2
    if not lengths.all():
        return np.nan
    return float(-np.polyfit(np.log(strides), np.log(lengths), 1)[0])
