"""One number for each of many signals."""

from collections.abc import Callable

import numpy as np

from analysis.computing.arrays import Floats
from analysis.computing.batches import batches

_VALUES_AT_ONCE = 2**18


def along_time(measure: Callable[[Floats], Floats], signals: Floats, shortest: int) -> Floats:
    """Measure each signal along the last axis. One that is too short, or not finite, gets NaN.

    `measure` gets many rows at once, since threads must take turns at whatever Python does.
    """
    values, size = np.full(signals.shape[:-1], np.nan), signals.shape[-1]
    if size >= shortest:
        rows, found = signals.reshape(-1, size), values.reshape(-1)
        for some in batches(len(rows), size, _VALUES_AT_ONCE):
            if (finite := np.isfinite(rows[some]).all(axis=1)).any():
                found[some][finite] = measure(np.ascontiguousarray(rows[some][finite], float))
    return values[()]
