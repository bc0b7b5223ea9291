"""Finding the dropouts that a sound card does not flag."""

from collections.abc import Sequence

import numpy as np

from drivers.arrays import Floats

TICKS_TO_CATCH_UP = 12

_SMALLEST_LOSS_S = 0.003
_DRIFT = 200e-6


def unflagged_losses_s(ticks: Sequence[tuple[int, float, float, bool]], rate: int) -> Floats:
    """How long the output was silent just before each tick.

    A late callback makes up its time. After a dropout, every later frame sounds later for good.
    """
    frame, dac_s, *_ = np.array(ticks).T
    lag_s, losses_s = dac_s - frame / rate * (1 - _DRIFT), np.zeros(frame.size)
    if frame.size > TICKS_TO_CATCH_UP:
        rises_s = np.diff(np.minimum.accumulate(lag_s[::-1])[::-1])[:-TICKS_TO_CATCH_UP]
        jitter_s = np.percentile(np.abs(np.diff(lag_s)), 90)
        losses_s[1:-TICKS_TO_CATCH_UP] = rises_s * (rises_s > _SMALLEST_LOSS_S + jitter_s)
    return losses_s
