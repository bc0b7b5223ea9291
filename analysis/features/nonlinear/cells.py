"""An embedding's points, dealt into compact cells so that a search can skip most of them."""

import numpy as np
from numpy.typing import NDArray

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled
from analysis.computing.lanes import SINGLES

SIZE = SINGLES
N_AXES = 4  # that are cut. Points with fewer get zeros.
BOXES_AT_ONCE = 64  # as an integer has bits

Singles = NDArray[np.float32]
Times = NDArray[np.int32]


@compiled
def into_cells(signal: Floats, n_points: int, delay: int, dimension: int) -> tuple[Singles, Times]:
    """The points as (n_cells, at least N_AXES, SIZE), and the time of each.

    They are turned, and scaled into the unit ball. The last one is repeated to fill its cell.
    """
    points, spreads = _turned(signal, n_points, delay, dimension)
    times = np.empty((-(-n_points // SIZE), SIZE), np.int32)
    order, cuts, group = times.reshape(-1), _cuts(spreads, len(times)), SIZE
    for place in range(n_points):
        order[place] = place
    for count in cuts:
        group *= count
    for axis in range(cuts.size):
        if cuts[axis] > 1:
            _sort_roughly(order[:n_points], group, points[axis])
        group //= cuts[axis]
    order[n_points:] = order[n_points - 1]
    cells = np.zeros((len(times), max(dimension, N_AXES), SIZE), np.float32)
    for cell in range(len(times)):
        for axis in range(dimension):
            for own in range(SIZE):
                cells[cell, axis, own] = points[axis, np.uint32(times[cell, own])]
    return cells, times


@compiled
def boxes_around(cells: Singles) -> tuple[Singles, Singles]:
    """The lowest and highest corners, as (N_AXES, n_cells), with empty boxes after them."""
    low = np.full((N_AXES, -(-len(cells) // BOXES_AT_ONCE) * BOXES_AT_ONCE), np.inf, np.float32)
    high = np.full(low.shape, -np.inf, np.float32)
    for cell in range(len(cells)):
        for axis in range(N_AXES):
            least = most = cells[cell, axis, 0]
            for own in range(1, SIZE):
                least, most = min(least, cells[cell, axis, own]), max(most, cells[cell, axis, own])
            low[axis, cell], high[axis, cell] = least, most
    return low, high


@compiled
def _turned(signal: Floats, n_points: int, delay: int, dimension: int) -> tuple[Singles, Floats]:
    """The points on their principal axes, the widest first, and their spread along each."""
    centred, largest = signal - signal.mean(), 1e-300
    for value in centred:
        largest = max(largest, abs(value))
    centred *= 1 / (largest * np.sqrt(dimension))
    products = np.empty((dimension, dimension))
    for one in range(dimension):
        for other in range(one + 1):
            products[one, other] = products[other, one] = np.dot(
                centred[one * delay :][:n_points], centred[other * delay :][:n_points]
            )
    variances, axes = np.linalg.eigh(products)
    points, total = np.empty((dimension, n_points), np.float32), np.empty(n_points)
    for axis in range(dimension):
        total[:] = 0
        for lag in range(dimension):
            share, later = axes[lag, -1 - axis], centred[lag * delay :]
            for time in range(n_points):
                total[time] += share * later[time]
        for time in range(n_points):
            points[axis, time] = total[time]
    return points, np.sqrt(np.abs(variances[::-1][:N_AXES]))


@compiled
def _cuts(spreads: Floats, n_cells: int) -> Ints:
    """Into how many slices each axis is cut, so that cells are about as wide as long."""
    cuts = np.ones(spreads.size, np.int64)
    while cuts.prod() < n_cells:
        widest = 0
        for axis in range(cuts.size):
            widest = axis if spreads[axis] / cuts[axis] > spreads[widest] / cuts[widest] else widest
        cuts[widest] += 1
    return cuts


@compiled
def _sort_roughly(order: Times, group: int, values: Singles) -> None:
    """Each group, into as many bins as it has values. A poor order costs a search only time."""
    before, picked = order.copy(), np.empty(group, np.float32)
    bins, starts = np.empty(group, np.uint32), np.empty(group + 1, np.uint32)
    for first in range(0, order.size, group):
        old, new = before[first : first + group], order[first : first + group]
        low, high = np.float32(1), np.float32(-1)
        for place in range(old.size):
            picked[place] = value = values[np.uint32(old[place])]
            low, high = min(low, value), max(high, value)
        scale = np.float32((old.size - 1) / max(float(high - low), 1e-20))
        for place in range(old.size):
            bins[place] = min(np.uint32((picked[place] - low) * scale), np.uint32(old.size - 1))
        starts[:] = 0
        for place in range(old.size):
            starts[bins[place] + np.uint32(1)] += 1
        for place in range(old.size):
            starts[place + 1] += starts[place]
        for place in range(old.size):
            new[starts[bins[place]]] = old[place]
            starts[bins[place]] += 1
