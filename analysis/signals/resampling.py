"""Polyphase resampling as a matrix product. It equals SciPy's `resample_poly` to rounding."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.computing.arrays import Floats
from analysis.computing.batches import batches

_CROSSINGS = 10  # of the sinc on each side, under a Kaiser window with this shape:
_BETA = 5.0
_LEAST_BLOCK = 32  # samples


def resampled(rows: Floats, up: int, down: int) -> Floats:
    """Beyond its ends, each row is taken to keep its first and its last value."""
    if up == down:
        return rows
    weights, step, margin = _weights(up, down)
    n_blocks, size = -(-rows.shape[1] // step), -(-rows.shape[1] * up // down)
    margins = (0, 0), (margin, n_blocks * step - rows.shape[1] + margin)
    found = np.empty((len(rows), size))
    for some in batches(*rows.shape):
        padded = np.pad(rows[some], margins, mode="edge")
        blocks = sliding_window_view(padded, len(weights), axis=1)[:, ::step].copy()
        found[some] = (blocks @ weights).reshape(len(blocks), -1)[:, :size]
    return found


@lru_cache(maxsize=8)
def _weights(up: int, down: int) -> tuple[Floats, int, int]:
    """The matrix from a block with its margins to new samples, and the sizes of those two."""
    slower = max(up, down)
    half, repeats = _CROSSINGS * slower, -(-_LEAST_BLOCK // slower)
    taps = np.sinc(np.arange(-half, half + 1) / slower) * np.kaiser(2 * half + 1, _BETA)
    step, margin = repeats * down, half // up + 1
    lags = down * np.arange(repeats * up) - up * np.arange(-margin, step + margin)[:, None]
    return np.pad(taps * up / taps.sum(), 1).take(lags + half + 1, mode="clip"), step, margin
