"""Nakanishi and Maruoka's two ways of choosing a delay embedding (2020, §5.2)."""

import numpy as np
from scipy.signal import correlate

from analysis.computing.arrays import Floats
from analysis.features.nonlinear.neighbours import nearest_neighbours

MAX_DIMENSION = 8
_FALSE_RATIO = 10  # Kennel, Brown and Abarbanel's
_FEW = 0.01


def first_autocorrelation_minimum(signal: Floats) -> int:
    """The lag in samples, or half the length if the autocorrelation falls for that long."""
    centred = signal - signal.mean()
    falling = np.diff(correlate(centred, centred)[signal.size - 1 :][: signal.size // 2 + 1]) < 0
    return max(1, int(np.append(falling, False).argmin()))


def false_neighbours(signal: Floats, delay: int) -> Floats:
    """For each dimension from 1, the share of nearest neighbours that one more pulls apart."""
    shares = np.full(MAX_DIMENSION, np.nan)
    for dimension in range(1, MAX_DIMENSION + 1):
        if (n_points := signal.size - dimension * delay) < 2:
            break
        other = nearest_neighbours(signal, n_points, delay, dimension, exclusion=0)
        lags = delay * np.arange(dimension + 1)[:, None]
        gaps = signal[np.arange(n_points) + lags] - signal[other + lags]
        apart = np.abs(gaps[-1]) > _FALSE_RATIO * np.linalg.norm(gaps[:-1], axis=0)
        shares[dimension - 1] = apart.mean()
    return shares


def enough_dimensions(false_shares: Floats) -> int:
    """The first dimension with under 1% of false neighbours, else the one with the fewest."""
    shares = np.nan_to_num(false_shares, nan=1)
    return 1 + int(np.maximum(shares, _FEW).argmin())
