"""Nearest neighbours in a delay embedding."""

import numpy as np
from numpy.typing import NDArray

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled, inlined
from analysis.computing.lanes import (
    SINGLES,
    Lanes,
    bits,
    greater,
    lesser,
    load,
    lowest_bit,
    spread,
    store,
    where,
)
from analysis.features.nonlinear.cells import (
    BOXES_AT_ONCE,
    N_AXES,
    SIZE,
    Singles,
    Times,
    boxes_around,
    into_cells,
)

# Rounding coordinates within ±1 to single precision moves a squared distance by less than this
# factor, and this much for each coordinate.
_FACTOR, _MARGIN = 1.001, 2e-11
_BESIDE = 0.002  # the squared gap to the boxes beside one, as a share of its squared diagonal
_ANYWHERE = 5.0  # more than any squared distance, but less than that of an empty box


@compiled
def nearest_neighbours(
    signal: Floats, n_points: int, delay: int, dimension: int, exclusion: int
) -> Ints:
    """For each embedded point the nearest other, the earliest if several are; -1 if none is.

    The search is in single precision. Where that leaves a doubt, the signal itself decides.
    """
    cells, times = into_cells(signal, n_points, delay, dimension)
    low, high = boxes_around(cells)
    found, doubts = _search(cells, times, low, high, min(exclusion, n_points))
    nearest, gaps = np.empty(n_points, np.int64), np.empty(low.shape[1], np.float32)
    for home in range(len(cells)):
        for own in range(SIZE):
            time, best = times[home, own], found[home, own]
            if doubts[home, own]:
                _measure_gaps(low, high, cells[home, :, own], cells[home, :, own], gaps)
                rivals = times[gaps[: len(cells)] < doubts[home, own]]
                best = _exactly_nearest(signal, time, rivals, delay, dimension, exclusion)
            nearest[time] = best
    return nearest


@inlined
def _exactly_nearest(
    signal: Floats, time: int, rivals: Times, delay: int, dimension: int, exclusion: int
) -> int:
    nearest, least = -1, np.inf
    for then in rivals.flat:
        square = 0.0
        for axis in range(dimension):
            square += (signal[time + axis * delay] - signal[then + axis * delay]) ** 2
        nearer = square < least or (square == least and then < nearest)
        if nearer and abs(then - time) > exclusion:
            nearest, least = int(then), square
    return nearest


@compiled
def _search(
    cells: Singles, times: Times, low: Singles, high: Singles, exclusion: int
) -> tuple[Times, Singles]:
    """Each point's nearest, and the squared distance within which that has a rival, or else 0.

    A cell's points search together, each in a lane: first in it and the cells beside it, and
    then in all that are still within the reach of any.
    """
    found, doubts = np.empty_like(times), np.empty(times.shape, np.float32)
    gaps, reach = np.empty(low.shape[1], np.float32), np.empty(SIZE, np.float32)
    listed = np.empty(len(cells), np.uintp)
    further = np.zeros((SIZE, SIZE), np.float32)  # the squares along the axes that are not cut
    for home in range(len(cells)):
        a, b = load(cells, (home, 0, 0)), load(cells, (home, 1, 0))
        c, d = load(cells, (home, 2, 0)), load(cells, (home, 3, 0))
        early, late = load(times, (home, 0)) - exclusion, load(times, (home, 0)) + exclusion
        least = second = spread(np.float32(np.inf))
        nearest, diagonal = spread(np.int32(-1)), 0.0
        store(reach, (0,), least)
        _measure_gaps(low, high, low[:, home], high[:, home], gaps)
        for axis in range(N_AXES):
            diagonal += (high[axis, home] - low[axis, home]) ** 2
        for ring in (-1.0, _BESIDE * diagonal), (_BESIDE * diagonal, _ANYWHERE):
            for place in range(_list_in_reach((a, b, c, d), reach, low, high, gaps, ring, listed)):
                cell = listed[place]
                for axis in range(N_AXES, cells.shape[1]):
                    for other in range(SIZE):
                        w = load(cells, (home, axis, 0)) - cells[cell, axis, other]
                        w = w * w if axis == N_AXES else w * w + load(further, (other, 0))
                        store(further, (other, 0), w)
                for other in range(SIZE):
                    w, x = a - cells[cell, 0, other], b - cells[cell, 1, other]
                    y, z = c - cells[cell, 2, other], d - cells[cell, 3, other]
                    square = (w * w + x * x) + (y * y + z * z) + load(further, (other, 0))
                    then = times[cell, other]
                    square = where((then < early) | (then > late), square, np.inf)
                    nearest = where(square < least, then, nearest)
                    least, second = lesser(square, least), lesser(second, greater(square, least))
            store(reach, (0,), _FACTOR * least + _MARGIN * cells.shape[1])
        store(found, (home, 0), nearest)
        store(doubts, (home, 0), where(second < load(reach, (0,)), load(reach, (0,)), 0))
    return found, doubts


@inlined
def _list_in_reach(
    points: tuple[Lanes, ...],
    reach: Singles,
    low: Singles,
    high: Singles,
    gaps: Singles,
    ring: tuple[float, float],
    listed: NDArray[np.uintp],
) -> int:
    """List and count the cells that any point can reach, of those whose gap is in the ring."""
    count, farthest = 0, np.float32(0)
    for own in range(SIZE):
        farthest = max(farthest, reach[own])
    for first in range(0, gaps.size, BOXES_AT_ONCE):
        waiting = 0
        for offset in range(0, BOXES_AT_ONCE, SINGLES):
            gap = load(gaps, (first + offset,))
            waiting |= bits((gap > ring[0]) & (gap <= min(ring[1], farthest))) << offset
        while waiting:
            cell, waiting = np.uintp(first + lowest_bit(waiting)), waiting & (waiting - 1)
            away = spread(np.float32(0))
            for axis in range(N_AXES):
                away = away + _beyond(
                    low[axis, cell] - points[axis], points[axis] - high[axis, cell]
                )
            listed[np.uintp(count)] = cell  # without a branch, which no processor could foresee
            count += bits(away < load(reach, (0,))) != 0
    return count


@inlined
def _measure_gaps(
    low: Singles, high: Singles, start: Singles, stop: Singles, gaps: Singles
) -> None:
    """Fill `gaps` with each box's squared distance from the box between `start` and `stop`."""
    for first in range(0, gaps.size, SINGLES):
        total = spread(np.float32(0))
        for axis in range(N_AXES):
            below, above = load(low, (axis, first)), load(high, (axis, first))
            total = total + _beyond(below - stop[axis], start[axis] - above)
        store(gaps, (first,), total)


@inlined
def _beyond(below: Lanes, above: Lanes) -> Lanes:
    """The square of whichever gap is positive, or else nothing."""
    gap = greater(greater(below, above), 0)
    return gap * gap
