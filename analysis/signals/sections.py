"""SciPy's `sosfiltfilt` with a signal in each lane: the same sums in the same order, but sooner.

It needs numba, so it pays only for a verifier that loads numba anyway.
"""

from functools import cache

import numpy as np
from scipy.signal import sosfilt_zi

from analysis.computing.arrays import Floats
from analysis.computing.compiled import compiled
from analysis.computing.lanes import DOUBLES, load, store


def sosfiltfilt(sections: Floats, signals: Floats, padlen: int) -> Floats:
    """Filter along the last axis, which must be longer than `padlen`."""
    rows = np.ascontiguousarray(signals.reshape(-1, signals.shape[-1]), float)
    steady = _steady_states(tuple(sections.flat))
    return _both_ways(sections, steady, rows, padlen).reshape(signals.shape)


@cache
def _steady_states(coefficients: tuple[float, ...]) -> Floats:
    return np.asarray(sosfilt_zi(np.reshape(coefficients, (-1, 6))))


@compiled
def _both_ways(sections: Floats, steady: Floats, rows: Floats, padding: int) -> Floats:
    size = rows.shape[1]
    filtered, padded = np.empty(rows.shape), np.zeros((size + 2 * padding, DOUBLES))
    for first in range(0, len(rows), DOUBLES):
        some = rows[first : first + DOUBLES]
        for lane, row in enumerate(some):
            for time in range(size):
                padded[padding + time, lane] = row[time]
            for time in range(1, padding + 1):
                padded[padding - time, lane] = 2 * row[0] - row[time]
                padded[padding + size - 1 + time, lane] = 2 * row[-1] - row[-1 - time]
        for start, stop, step in (0, len(padded), 1), (len(padded) - 1, -1, -1):
            held = load(padded, (start, 0))  # each pass starts as if this value had always held
            for place, (b0, b1, b2, _, a1, a2) in enumerate(sections):
                near, far = steady[place, 0] * held, steady[place, 1] * held
                for time in range(start, stop, step):
                    value = load(padded, (time, 0))
                    out = b0 * value + near
                    near, far = b1 * value - a1 * out + far, b2 * value - a2 * out
                    store(padded, (time, 0), out)
        for lane in range(len(some)):
            for time in range(size):
                filtered[first + lane, time] = padded[padding + time, lane]
    return filtered
