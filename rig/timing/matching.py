"""Which of a sensor's edges belongs to which stimulus."""

import numpy as np

from drivers.arrays import Floats, Ints

# How far the edges may lie, all together, from where they are expected: latencies may be unknown.
_EARLIEST_S, _LATEST_S = -0.08, 0.4
_AGREEMENT_S = 0.012
# How far one may lie from the others' lag. A compositor can show a frame late without saying so.
_BEFORE_S, _AFTER_S = 0.02, 0.06


def match_edges(expected_s: Floats, edges_s: Floats) -> tuple[Ints, Floats]:
    """For each stimulus, its edge's index or -1, and how far off another possible edge lies.

    The times of the stimuli and of the edges must be sorted.
    """
    index, doubt_s = np.full(expected_s.size, -1), np.zeros(expected_s.size)
    if (lag_s := _common_lag_s(expected_s, edges_s)) is None:
        return index, doubt_s
    aims_s = expected_s + lag_s
    midway_s = (aims_s[1:] + aims_s[:-1]) / 2
    firsts = np.searchsorted(edges_s, np.maximum(aims_s - _BEFORE_S, np.r_[-np.inf, midway_s]))
    lasts = np.searchsorted(edges_s, np.minimum(aims_s + _AFTER_S, np.r_[midway_s, np.inf]))
    for row in np.flatnonzero(lasts > firsts):
        near_s = edges_s[firsts[row] : lasts[row]]
        best = np.abs(near_s - aims_s[row]).argmin()
        index[row], doubt_s[row] = firsts[row] + best, np.abs(near_s - near_s[best]).max()
    return index, doubt_s


def _common_lag_s(expected_s: Floats, edges_s: Floats) -> float | None:
    """The lag that most stimuli agree on, unless random edges would have agreed as well."""
    firsts, lasts = (np.searchsorted(edges_s, expected_s + s) for s in (_EARLIEST_S, _LATEST_S))
    if not (lasts > firsts).any():
        return None
    windows = zip(firsts, lasts, expected_s, strict=True)
    lags_s = np.sort(np.concatenate([edges_s[a:b] - at_s for a, b, at_s in windows]))
    starts = np.searchsorted(lags_s, lags_s - _AGREEMENT_S)
    stops = np.searchsorted(lags_s, lags_s + _AGREEMENT_S)
    votes = stops - starts
    # With regular stimuli, a neighbour's edge gets nearly as many votes. The smaller lag is right.
    best = np.where(votes >= 0.8 * votes.max(), np.abs(lags_s), np.inf).argmin()
    span_s = np.ptp(expected_s) + _LATEST_S - _EARLIEST_S
    n_strays = max(0, lasts[-1] - firsts[0] - votes[best])
    chance = expected_s.size * n_strays / span_s * 2 * _AGREEMENT_S
    if votes[best] <= chance + 4 * np.sqrt(chance):
        return None
    return float(np.median(lags_s[starts[best] : stops[best]]))
