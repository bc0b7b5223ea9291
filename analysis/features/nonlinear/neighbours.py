"""Nearest neighbours in a delay embedding."""

import numpy as np
from numpy.typing import NDArray

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled

_BLOCK = 64
_NOBODY = 0x7F80 << 16  # the bits of infinity, in single precision
# Rounding coordinates within ±1 to single precision moves a squared distance by less than this
# factor, and this much for each coordinate.
_FACTOR, _MARGIN = 1.001, 2e-11


def nearest_neighbours(
    signal: Floats, n_points: int, delay: int, dimension: int, exclusion: int
) -> Ints:
    """For each embedded point the nearest other, the earliest if several are; -1 if none is."""
    lags, centred = delay * np.arange(dimension), signal - signal.mean()
    points = np.array([centred[lag : lag + n_points] for lag in lags])
    # Turning changes no distance, and the search stops soonest along the widest axis.
    points = np.linalg.eigh(points @ points.T)[1].T[::-1].copy() @ points
    points = (points / (np.abs(points).max() or 1)).astype(np.float32)
    times = np.zeros(-(-n_points // _BLOCK) * _BLOCK, np.int32)
    times[:n_points] = np.argsort(points[0])
    padded = np.zeros((max(dimension, 4), times.size), np.float32)
    padded[:dimension] = points.take(times, axis=1)
    padded[0, n_points:] = np.inf
    blocks = np.ascontiguousarray(padded.reshape(len(padded), -1, _BLOCK).swapaxes(0, 1))
    return _sweep(signal, lags, blocks, times.reshape(-1, _BLOCK), n_points, exclusion)


@compiled
def _sweep(
    signal: Floats,
    lags: Ints,
    blocks: NDArray[np.float32],
    times: NDArray[np.int32],
    n_points: int,
    exclusion: int,
) -> Ints:
    """The points rise in their first coordinate, so a search goes outwards and stops early.

    `blocks` has the shape (n_blocks, at least 4 coordinates, _BLOCK). They make a shortlist, and
    the signal itself decides if that holds more than one.
    """
    n_blocks, dimension, _ = blocks.shape
    nearest, further = np.full(n_points, -1), np.zeros(_BLOCK, np.float32)
    # A square's bits order as an integer's do, and only integers' minima become vector code.
    rough, least = np.empty((n_blocks, _BLOCK), np.int32), np.empty(n_blocks, np.int32)
    for place in range(n_points):
        home, own = place // _BLOCK, place % _BLOCK
        a, b = blocks[home, 0, own], blocks[home, 1, own]
        c, d = blocks[home, 2, own], blocks[home, 3, own]
        time, reach, first, stop, upwards = times[home, own], np.inf, home, home, True
        early, late = np.int32(max(time - exclusion, 0)), np.int32(min(time + exclusion, n_points))
        while True:
            if upwards and stop > home:
                upwards = stop < n_blocks and (blocks[stop, 0, 0] - a) ** 2 < reach
            if not upwards and not (first and (a - blocks[first - 1, 0, -1]) ** 2 < reach):
                break
            block = stop if upwards else first - 1
            if dimension > 4:
                further[:] = 0
                for axis in range(4, dimension):
                    value = blocks[home, axis, own]
                    for other in range(_BLOCK):
                        further[other] += (blocks[block, axis, other] - value) ** 2
            lowest = np.int32(_NOBODY)
            for other in range(_BLOCK):  # spelt out, so that it becomes vector instructions
                w, x = blocks[block, 0, other] - a, blocks[block, 1, other] - b
                y, z = blocks[block, 2, other] - c, blocks[block, 3, other] - d
                bits = np.float32(w * w + x * x + y * y + z * z + further[other]).view(np.int32)
                apart = (times[block, other] < early) | (times[block, other] > late)
                rough[block, other] = key = np.int32(bits if apart else _NOBODY)
                lowest = min(lowest, key)
            least[block], first, stop = lowest, min(first, block), max(stop, block + 1)
            square = float(np.int32(lowest).view(np.float32))
            reach = min(reach, _FACTOR * square + _MARGIN * dimension)
        limit, count, only = np.float32(reach).view(np.int32), np.int32(0), np.int32(0)
        for block in range(first, stop):
            if least[block] < limit:
                for other in range(_BLOCK):
                    listed = np.int32(rough[block, other] < limit)
                    count = np.int32(count + listed)
                    only = np.int32(only + (-listed & times[block, other]))
        if count == 1:
            nearest[time] = only
        elif count:
            shortlist = times[first:stop].ravel()[rough[first:stop].ravel() < limit]
            nearest[time] = _nearest_of(signal, lags, time, shortlist)
    return nearest


@compiled
def _nearest_of(signal: Floats, lags: Ints, time: int, others: NDArray[np.int32]) -> int:
    least, nearest = np.inf, -1
    for other in others:
        square = 0.0
        for lag in lags:
            square += (signal[time + lag] - signal[other + lag]) ** 2
        if square < least or (square == least and other < nearest):
            least, nearest = square, other
    return nearest
