"""Covariances as matrix logarithms, with all else that their eigendecomposition tells.

A row holds the logarithm's upper triangle, each channel's own log power, each channel's power,
and the logarithm's lowest and highest eigenvalue. So no covariance is decomposed twice.
"""

from functools import cache
from math import isqrt
from typing import NamedTuple

import numpy as np

from analysis.computing.arrays import Floats, Ints
from analysis.computing.batches import batches

_RESOLVED = 1e-17  # an eigenvalue below this share of the highest is rounding, and may be negative


class Parts(NamedTuple):
    vector: Floats  # distances between these are log-Euclidean
    own_log_power: Floats  # of the part of each channel that the others do not predict
    power: Floats
    extremes: Floats


def parts_of(rows: Floats) -> Parts:
    """Views, along the last axis."""
    n = (isqrt(8 * rows.shape[-1] + 9) - 5) // 2
    return Parts(*np.split(rows, np.cumsum([n * (n + 1) // 2, n, n]), axis=-1))


def logarithms(covariances: Floats) -> Floats:
    """From (..., n_channels, n_channels) to (..., a row)."""
    n = covariances.shape[-1]
    matrices, (places, weights) = covariances.reshape(-1, n, n), _upper(n)
    rows = np.empty((len(matrices), places.size + 2 * n + 2))
    for some in batches(len(matrices), n * n, 2**19):
        values, axes = np.linalg.eigh(matrices[some])
        values = np.maximum(values, _RESOLVED * values[:, -1:])
        logs, own = np.log(values), parts_of(rows[some])
        whole = (axes * logs[:, None]) @ axes.swapaxes(1, 2)
        np.multiply(whole.reshape(-1, n * n).take(places, axis=1), weights, out=own.vector)
        own.own_log_power[:] = -np.log(axes**2 @ (1 / values[..., None]))[..., 0]
        own.power[:], own.extremes[:] = matrices[some].diagonal(0, 1, 2), logs[:, [0, -1]]
    return rows.reshape(*covariances.shape[:-2], rows.shape[1])


def exponentials(vectors: Floats) -> Floats:
    """The covariances whose logarithms these vectors are."""
    n = isqrt(2 * vectors.shape[-1])
    (places, weights), whole = _upper(n), np.zeros((*vectors.shape[:-1], n * n))
    whole[..., places] = vectors / weights
    logs, axes = np.linalg.eigh(whole.reshape(*vectors.shape[:-1], n, n), "U")
    return np.asarray((axes * np.exp(logs)[..., None, :]) @ axes.swapaxes(-1, -2))


@cache
def _upper(n: int) -> tuple[Ints, Floats]:
    rows, columns = np.triu_indices(n)
    return rows * n + columns, np.where(rows == columns, 1, np.sqrt(2))
