"""The two-class SVM's dual problem, by sequential minimal optimisation.

libsvm needs a millisecond to set up each problem, and most of ours are solved in microseconds.
Its choice of pairs (Fan, Chen and Lin 2005) and its intercept are kept, so the answers agree.
"""

import numpy as np

from analysis.computing.arrays import Floats
from analysis.computing.compiled import compiled

TOLERANCE = 1e-3  # libsvm's
MAX_STEPS_PER_SAMPLE = 1000
FLAT = 1e-12


@compiled
def solve(gram: Floats, signs: Floats, cost: float) -> tuple[Floats, float]:
    """The weights and the intercept. `signs` are the classes, as +1 and -1.

    The decision is `kernel @ weights + intercept`.
    """
    size, weights, gaps = signs.size, np.zeros(signs.size), signs.copy()  # signs - gram @ weights
    highest = lowest = 0.0
    for _ in range(MAX_STEPS_PER_SAMPLE * size):
        # Choices are made by value and not by branch, which the processor could not foresee.
        up, highest, lowest = 0, -np.inf, np.inf
        for row in range(size):
            top = (signs[row] + 1) * (cost / 2)
            rising = gaps[row] if weights[row] < top else -np.inf
            falling = gaps[row] if weights[row] > top - cost else np.inf
            up = row if rising > highest else up
            highest = rising if rising > highest else highest
            lowest = falling if falling < lowest else lowest
        if highest - lowest < TOLERANCE:
            break
        down, most, own = 0, -1.0, gram[up, up]
        for row in range(size):
            slope = highest - gaps[row]
            gain = slope * abs(slope) / max(own + gram[row, row] - 2 * gram[up, row], FLAT)
            gain = gain if weights[row] > (signs[row] - 1) * (cost / 2) else -1.0
            down = row if gain > most else down
            most = gain if gain > most else most
        step = (highest - gaps[down]) / max(own + gram[down, down] - 2 * gram[up, down], FLAT)
        top, bottom = (cost if signs[up] > 0 else 0.0), (0.0 if signs[down] > 0 else -cost)
        above, below = top - weights[up], weights[down] - bottom
        step = min(step, above, below)
        # Rounding must not leave a weight just short of its bound.
        weights[up] = top if above - step < FLAT * cost else weights[up] + step
        weights[down] = bottom if below - step < FLAT * cost else weights[down] - step
        for row in range(size):
            gaps[row] -= step * (gram[up, row] - gram[down, row])
    total, n_free = 0.0, 0
    for row in range(size):
        if 0 < abs(weights[row]) < cost:
            total, n_free = total + gaps[row], n_free + 1
    return weights, total / n_free if n_free else (highest + lowest) / 2
