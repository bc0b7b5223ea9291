"""How a covariance's logarithm moves when one source is added, without a new decomposition.

    log(A + c v v') − log(A) = ∫ c r r' / (1 + c v'r) dt over t > 0,  where r = (A + t)⁻¹ v.

The trapezoid rule takes the integral. Each r is a Chebyshev series in log(A), times v.
"""

from functools import lru_cache

import numpy as np

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled
from analysis.features.logarithms import parts_of

_DIGITS = 27  # natural ones, for an error of 2e-12
_STEP = 0.6  # in log t
_TAIL = 3.3  # beyond the eigenvalues, where the nodes spread ever faster


def shifts(rows: Floats, sources: Floats, powers: Floats) -> Floats:
    """Each row's change of vector, if its row of `sources` is mixed in with this power."""
    own = parts_of(rows := np.ascontiguousarray(rows))
    middle, half = own.extremes.mean(axis=1), np.ptp(own.extremes, axis=1) / 2
    powers = powers * np.exp(-middle)
    highest = np.log(np.exp(half) + powers * (sources**2).sum(axis=1))
    # Rounded up, so that few rules serve all rows.
    ranges = np.column_stack([np.floor(2 * half + 1) / 2, np.ceil(highest)])
    found = np.empty(own.vector.shape)
    for half_width, top in np.unique(ranges, axis=0).tolist():
        alike = np.flatnonzero((ranges == (half_width, top)).all(axis=1))
        _integrate(rows, alike, sources, powers, middle, half_width, *_rule(half_width, top), found)
    return found


@lru_cache(maxsize=256)
def _rule(half_width: float, top: float) -> tuple[Floats, Floats]:
    """For each node t, its weight and the series of 1 / (exp(x) + t) in x / half_width."""
    low, high = -half_width - 1, top + 1
    even = np.arange(low - _TAIL, high + _TAIL, _STEP)
    below, above = np.exp(low - even), np.exp(even - high)
    nodes = np.exp(even - below + above)
    count = 2 + int(_DIGITS / np.arcsinh(np.pi / half_width))
    angles = np.pi * (np.arange(count) + 0.5) / count
    values = 1 / (nodes[:, None] + np.exp(half_width * np.cos(angles)))
    series = values @ np.cos(np.outer(angles, np.arange(count))) * (2 / count)
    series[:, 0] /= 2
    return _STEP * nodes * (1 + below + above), series


@compiled
def _integrate(
    rows: Floats,
    chosen: Ints,
    sources: Floats,
    powers: Floats,
    middle: Floats,
    half_width: float,
    weights: Floats,
    series: Floats,
    found: Floats,
) -> None:
    n, root = sources.shape[1], np.sqrt(2.0)
    matrix, terms = np.empty((n, n)), np.empty((series.shape[1], n))
    solved = np.empty((weights.size, n))
    for row in chosen:
        place, scale = 0, root / half_width  # twice the logarithm, with eigenvalues within ±2
        for a in range(n):
            for b in range(a + 1, n):
                matrix[a, b] = matrix[b, a] = rows[row, place + b - a] * scale
            matrix[a, a] = 2 * (rows[row, place] - middle[row]) / half_width
            terms[0, a] = sources[row, a]
            place += n - a
        for k in range(1, len(terms)):
            np.dot(matrix, terms[k - 1], terms[k])
            for a in range(n):
                terms[k, a] = terms[k, a] / 2 if k == 1 else terms[k, a] - terms[k - 2, a]
        np.dot(series, terms, solved)
        along = np.dot(solved, terms[0])
        for k in range(weights.size):
            scale = np.sqrt(weights[k] * powers[row] / (1 + powers[row] * max(along[k], 0.0)))
            for a in range(n):
                solved[k, a] *= scale
        np.dot(solved.T, solved, matrix)
        place = 0
        for a in range(n):
            source, target = matrix[a, a:], found[row, place:]
            for b in range(n - a):
                target[b] = source[b] * root
            target[0] = source[0]
            place += n - a
