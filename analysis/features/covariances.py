"""Covariances between channels, band by band."""

import numpy as np

from analysis.computing.arrays import Floats

_BLOCK_S = 0.25  # about as long as a blink
_CALM = 1.5  # a block up to this many times the usual power has its full weight
_SHRINKAGE = 0.01  # towards the diagonal, so that re-referenced channels are not singular
_FLOOR_UV2 = 1e-6  # keeps the logarithm of a dead window finite


def calm_covariances(windows: Floats, sfreq: float) -> Floats:
    """Covariances of µV (n_windows, n_channels, n_times), with blinks and jolts weighted down."""
    n_channels, n_times = windows.shape[1:]
    n_blocks = max(1, round(n_times / sfreq / _BLOCK_S))
    block = np.arange(n_times) * n_blocks // n_times
    sizes = np.bincount(block)
    power = np.add.reduceat(windows**2, sizes.cumsum() - sizes, axis=2) / sizes + _FLOOR_UV2
    loudness = (power / np.median(power, axis=2, keepdims=True)).mean(axis=1, keepdims=True)
    weighted = windows * np.sqrt(np.minimum(1, _CALM / loudness))[..., block]
    covariances, identity = weighted @ weighted.swapaxes(1, 2) / n_times, np.eye(n_channels)
    return np.asarray(covariances * (1 - _SHRINKAGE * (1 - identity)) + _FLOOR_UV2 * identity)
