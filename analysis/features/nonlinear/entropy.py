"""Sample and permutation entropy. Each is NaN if the signal is too short, or not finite."""

from math import factorial

import numpy as np
from numpy.typing import NDArray

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled

_Ranks = NDArray[np.signedinteger]
_LANES = 64


def sample_entropy(signal: Floats, order: int = 2, tolerance: float = 0.2) -> float:
    """Richman and Moorman's, with `tolerance` in standard deviations.

    It is NaN if no two patterns of `order` samples match, and infinite if no longer ones do.
    """
    if signal.size < order + 2 or not np.isfinite(signal).all():
        return np.nan
    by_value = np.argsort(signal)
    # Ranks stand in for the values, since a processor compares four times as many at once.
    kind = np.int16 if signal.size < 2**15 else np.int32
    ranks = np.full((order + 1, signal.size + _LANES), -1, kind)
    shorter, longer = _matches(signal[by_value], by_value, tolerance * signal.std(), ranks)
    if not longer:
        return np.inf if shorter else np.nan
    return float(np.log(shorter / longer))


def permutation_entropy(signal: Floats, order: int = 3, delay: int = 1) -> float:
    """Bandt and Pompe's, from 0 to 1. Of two equal samples the earlier counts as lower."""
    span = (order - 1) * delay + 1
    if signal.size < span or not np.isfinite(signal).all():
        return np.nan
    counts = _pattern_counts(np.ascontiguousarray(signal), order, delay, factorial(order))
    shares = counts[counts > 0] / (signal.size - span + 1)
    return float(-(shares * np.log(shares)).sum() / np.log(factorial(order)))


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
