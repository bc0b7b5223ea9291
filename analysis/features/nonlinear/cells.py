"""Points dealt into compact cells of equal size, so that a search can skip most of them."""

from math import prod

import numpy as np
from numpy.typing import NDArray

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled

SIZE = 64
N_AXES = 4  # that are cut. Points with fewer get zeros.

Singles = NDArray[np.float32]


def into_cells(points: Floats) -> tuple[Singles, NDArray[np.int32]]:
    """From (n_axes, n_points) to (n_cells, at least N_AXES, SIZE), with each point's number.

    They are turned, and scaled to within ±1. The last cell is filled up with infinity.
    """
    variances, axes = np.linalg.eigh(points @ points.T)
    spreads = np.sqrt(np.abs(variances[::-1][:N_AXES])).tolist()
    cuts = [1] * len(spreads)
    while prod(cuts) * SIZE < points.shape[1]:
        widths = [spread / count for spread, count in zip(spreads, cuts, strict=True)]
        cuts[widths.index(max(widths))] += 1
    return _deal(axes.T[::-1].copy() @ points, np.array(cuts, np.int64))


@compiled
def _deal(points: Floats, cuts: Ints) -> tuple[Singles, NDArray[np.int32]]:
    n_axes, n_points = points.shape
    n_cells, group, largest = -(-n_points // SIZE), SIZE, 1e-300
    numbers = np.zeros((n_cells, SIZE), np.int32)
    order = numbers.reshape(-1)
    for place in range(n_points):
        order[place] = place
    for count in cuts:
        group *= count
    for axis in range(cuts.size):
        for first in range(0, n_points if cuts[axis] > 1 else 0, group):
            _sort_roughly(order[first : min(first + group, n_points)], points[axis])
        group //= cuts[axis]
    for axis in range(n_axes):
        for place in range(n_points):
            largest = max(largest, abs(points[axis, place]))
    cells = np.zeros((n_cells, max(n_axes, N_AXES), SIZE), np.float32)
    for cell in range(n_cells):
        for axis in range(n_axes):
            for own in range(SIZE):
                cells[cell, axis, own] = points[axis, np.uintp(numbers[cell, own])] / largest
    for place in range(n_points, n_cells * SIZE):
        cells[-1, 0, place % SIZE] = np.inf
    return cells, numbers


@compiled
def _sort_roughly(order: NDArray[np.int32], values: Floats) -> None:
    """Into as many bins as there are values. A poor order costs a search only time."""
    low, high, before = np.inf, -np.inf, order.copy()
    for number in before:
        low, high = min(low, values[number]), max(high, values[number])
    scale = (order.size - 1) / max(high - low, 1e-300)
    bins, starts = np.zeros(order.size, np.uintp), np.zeros(order.size + 1, np.uintp)
    for place in range(order.size):
        share = (values[before[place]] - low) * scale
        bins[place] = int(share) if 0 <= share < order.size else 0
        starts[bins[place] + np.uintp(1)] += np.uintp(1)
    for place in range(order.size):
        starts[place + 1] += starts[place]
    for place in range(order.size):
        order[starts[bins[place]]] = before[place]
        starts[bins[place]] += np.uintp(1)
