"""Nearest neighbours in a delay embedding."""

import numpy as np
from numpy.typing import NDArray

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled
from analysis.features.nonlinear.cells import N_AXES, SIZE, Singles, into_cells

_NOBODY = 0x7F80 << 16  # the bits of infinity, in single precision
# Rounding coordinates within ±1 to single precision moves a squared distance by less than this
# factor, and this much for each coordinate.
_FACTOR, _MARGIN = 1.001, 2e-11


def nearest_neighbours(
    signal: Floats, n_points: int, delay: int, dimension: int, exclusion: int
) -> Ints:
    """For each embedded point the nearest other, the earliest if several are; -1 if none is."""
    lags, centred = delay * np.arange(dimension), signal - signal.mean()
    cells, times = into_cells(np.array([centred[lag : lag + n_points] for lag in lags]))
    return _search(signal, lags, cells, times, n_points, exclusion)


@compiled
def _search(
    signal: Floats,
    lags: Ints,
    cells: Singles,
    times: NDArray[np.int32],
    n_points: int,
    exclusion: int,
) -> Ints:
    """Each point looks into its own cell, and then into those whose box is within its reach.

    The cells, in single precision, only make a shortlist. The signal itself decides.
    """
    n_cells, dimension, _ = cells.shape
    low, high = _boxes(cells)
    nearest, least = np.full(n_points, -1), np.full(n_points, np.inf)
    reach, away, further = (
        np.zeros(SIZE, np.float32),
        np.zeros(SIZE, np.float32),
        np.zeros(SIZE, np.float32),
    )
    # A square's bits order as an integer's do, and only integers' minima become vector code.
    keys, looking = np.empty(SIZE, np.int32), np.empty(SIZE, np.uintp)
    limits = reach.view(np.int32)
    for home in range(n_cells):
        for own in range(SIZE):
            reach[own] = np.inf if home * SIZE + own < n_points else -1
        for turn in range(n_cells):
            # Cells that were dealt next to each other tend to be near.
            cell = home + (turn + 1) // 2 if turn % 2 else home - turn // 2
            cell += n_cells * ((cell < 0) - (cell >= n_cells))
            between, farthest = np.float32(0), np.int32(0)
            for axis in range(N_AXES):
                between += _beyond(
                    low[cell, axis] - high[home, axis], low[home, axis] - high[cell, axis]
                )
            for own in range(SIZE):
                farthest = max(farthest, limits[own])
            if np.float32(between).view(np.int32) >= farthest:
                continue
            away[:] = 0
            for axis in range(N_AXES):
                start, stop = low[cell, axis], high[cell, axis]
                for own in range(SIZE):
                    away[own] += _beyond(
                        start - cells[home, axis, own], cells[home, axis, own] - stop
                    )
            count = np.uintp(0)
            for own in range(SIZE):
                looking[count] = own
                count += np.uintp(away[own] < reach[own])
            for place in range(count):
                point = looking[place]
                a, b = cells[home, 0, point], cells[home, 1, point]
                c, d = cells[home, 2, point], cells[home, 3, point]
                time, lowest = times[home, point], np.int32(_NOBODY)
                early = np.int32(max(time - exclusion, 0))
                late = np.int32(min(time + exclusion, n_points))
                for axis in range(N_AXES, dimension):
                    for other in range(SIZE):
                        square = (cells[cell, axis, other] - cells[home, axis, point]) ** 2
                        further[other] = square if axis == N_AXES else further[other] + square
                for other in range(SIZE):  # spelt out, so that it becomes vector instructions
                    w, x = cells[cell, 0, other] - a, cells[cell, 1, other] - b
                    y, z = cells[cell, 2, other] - c, cells[cell, 3, other] - d
                    bits = np.float32(w * w + x * x + y * y + z * z + further[other]).view(np.int32)
                    apart = (times[cell, other] < early) | (times[cell, other] > late)
                    keys[other] = key = np.int32(bits if apart else _NOBODY)
                    lowest = min(lowest, key)
                rough = float(np.int32(lowest).view(np.float32))
                if not rough < reach[point]:
                    continue
                reach[point] = min(reach[point], _FACTOR * rough + _MARGIN * dimension)
                limit, n_listed, first = limits[point], np.int32(0), np.int32(SIZE)
                for other in range(SIZE):
                    n_listed = np.int32(n_listed + (keys[other] < limit))
                    first = min(first, np.int32(other if keys[other] < limit else SIZE))
                for other in range(first, SIZE if n_listed > 1 else first + n_listed):
                    if keys[other] < limit:
                        then, exact = times[cell, other], 0.0
                        for lag in lags:
                            exact += (signal[time + lag] - signal[then + lag]) ** 2
                        if exact < least[time] or (exact == least[time] and then < nearest[time]):
                            least[time], nearest[time] = exact, then
    return nearest


@compiled
def _boxes(cells: Singles) -> tuple[Singles, Singles]:
    low = np.full((len(cells), N_AXES), np.inf, np.float32)
    high = np.full((len(cells), N_AXES), -np.inf, np.float32)
    for cell in range(len(cells)):
        for own in range(SIZE):
            for axis in range(N_AXES if cells[cell, 0, own] < np.inf else 0):
                low[cell, axis] = min(low[cell, axis], cells[cell, axis, own])
                high[cell, axis] = max(high[cell, axis], cells[cell, axis, own])
    return low, high


@compiled
def _beyond(below: np.float32, above: np.float32) -> np.float32:
    """The square of whichever gap is positive, or else nothing."""
    gap = below if below > above else above
    return gap * gap if gap > np.float32(0) else np.float32(0)
