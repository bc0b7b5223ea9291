"""Sample and permutation entropy."""

from math import factorial

import numpy as np
from numpy.typing import NDArray

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled
from analysis.features.nonlinear.rows import along_time

_Ranks = NDArray[np.signedinteger]
_LANES = 64


def sample_entropy(signals: Floats, order: int = 2, tolerance: float = 0.2) -> Floats:
    """Richman and Moorman's, with `tolerance` in standard deviations.

    It is NaN if no two patterns of `order` samples match, and infinite if no longer ones do.
    """

    def of_rows(rows: Floats) -> Floats:
        # Ranks stand in for the values, since a processor compares four times as many at once.
        kind = np.int16 if rows.shape[1] < 2**15 else np.int32
        ranks: _Ranks = np.empty((order + 1, rows.shape[1] + _LANES), kind)
        counts = _all_matches(rows, rows.argsort(axis=1), tolerance * rows.std(axis=1), ranks)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.log(counts[:, 0] / counts[:, 1]))

    return along_time(of_rows, signals, shortest=order + 2)


def permutation_entropy(signals: Floats, order: int = 3, delay: int = 1) -> Floats:
    """Bandt and Pompe's, from 0 to 1. Of two equal samples the earlier counts as lower."""
    span = (order - 1) * delay + 1

    def of_one(signal: Floats) -> float:  # since one signal's counts can outnumber its samples
        counts = _pattern_counts(signal, order, delay, factorial(order))
        shares = counts[counts > 0] / (signal.size - span + 1)
        return float(-(shares * np.log(shares)).sum() / np.log(factorial(order)))

    return along_time(lambda rows: np.array([*map(of_one, rows)]), signals, shortest=span)


@compiled
def _pattern_counts(signal: Floats, order: int, delay: int, n_patterns: int) -> Ints:
    patterns = np.zeros(signal.size - (order - 1) * delay, np.int64)
    for place in range(order - 1):  # Lehmer's numbering of the permutations
        own = signal[place * delay :]
        for time in range(patterns.size):
            patterns[time] *= order - place
        for after in range(place + 1, order):
            later = signal[after * delay :]
            for time in range(patterns.size):
                patterns[time] += later[time] < own[time]
    counts = np.zeros(n_patterns, np.int64)
    for pattern in patterns:
        counts[pattern] += 1
    return counts


@compiled
def _all_matches(signals: Floats, by_value: NDArray[np.intp], radii: Floats, ranks: _Ranks) -> Ints:
    counts = np.empty((len(signals), 2), np.int64)
    for row, signal in enumerate(signals):
        ranks[:] = -1
        counts[row, 0], counts[row, 1] = _matches(
            signal[by_value[row]], by_value[row], radii[row], ranks
        )
    return counts


@compiled
def _matches(
    rising: Floats, by_value: NDArray[np.intp], radius: float, patterns: _Ranks
) -> tuple[int, int]:
    """How many pairs of patterns match in all but their last sample, and how many in all.

    `patterns` is scratch space, full of -1: a row for each sample of a pattern, and spare columns.
    """
    order, size, narrow = len(patterns) - 1, rising.size, patterns.dtype.type
    rank, lowest, highest = np.empty((3, size), patterns.dtype)
    low = high = 0
    for place in range(size):
        rank[by_value[place]] = place
        while low < size and rising[place] - rising[low] >= radius:
            low += 1
        while high < size and rising[high] - rising[place] < radius:
            high += 1
        lowest[place], highest[place] = low, high - 1
    # Patterns stand in the order of their first samples, so those that match there are adjacent.
    for place in range(size):
        if by_value[place] < size - order:
            for step in range(order + 1):
                patterns[step, place] = rank[by_value[place] + step]
    shorter = longer = 0
    alive = np.empty(patterns.shape[1], patterns.dtype)
    for place in range(size):
        if patterns[0, place] < 0:
            continue
        # Whole vectors are quicker than a remainder, and the surplus fails the first comparison.
        count = (highest[place] - place + _LANES - 1) // _LANES * _LANES
        alive[: max(0, count)] = 1
        total = before = narrow(0)
        for step in range(order + 1):
            own, before, total = patterns[step, place], total, narrow(0)
            least, most = lowest[own], highest[own]
            for offset in range(count):
                other = patterns[step, np.uintp(place + 1 + offset)]
                alive[offset] &= (other >= least) & (other <= most)
                total = narrow(total + alive[offset])
        shorter, longer = shorter + int(before), longer + int(total)
    return shorter, longer
