"""The largest Lyapunov exponent, by the method of Rosenstein, Collins and De Luca (1993)."""

import numpy as np

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled
from analysis.features.nonlinear.neighbours import nearest_neighbours

_LANES = 8  # doubles in the widest vector instruction


def lyapunov_exponent(
    signal: Floats,
    delay: int = 5,
    dimension: int = 4,
    steps: int = 20,
    exclusion: int | None = None,
) -> float:
    """The growth per sample of the log distance between neighbours, over `steps` samples.

    Neighbours lie more than `exclusion` samples apart, by default the mean period.
    It is NaN if the signal is too short, constant or not finite.
    """
    n_points = signal.size - (dimension - 1) * delay - (steps - 1)
    if n_points < 2 or not np.isfinite(signal).all() or not np.ptp(signal):
        return np.nan
    # A power of two scales without rounding, so equal distances stay equal.
    signal = np.ldexp(signal, -np.frexp(np.ptp(signal))[1])
    exclusion = mean_period(signal) if exclusion is None else exclusion
    neighbours = nearest_neighbours(signal, n_points, delay, dimension, exclusion)
    curve = _divergence(signal, neighbours, delay, dimension, steps)
    step = np.flatnonzero(np.isfinite(curve))
    if step.size < 2:
        return np.nan
    centred = step - step.mean()
    return float(centred @ curve[step] / (centred @ centred))


def mean_period(signal: Floats) -> int:
    """In samples, rounded up: the reciprocal of the power spectrum's mean frequency."""
    power = np.abs(np.fft.rfft(signal - signal.mean())[1:]) ** 2
    cycles = np.arange(1, power.size + 1)
    return int(np.ceil(signal.size * power.sum() / (power * cycles).sum()))


@compiled
def _divergence(signal: Floats, neighbours: Ints, delay: int, dimension: int, steps: int) -> Floats:
    """The mean log distance after each step, without the pairs that coincide there."""
    # Rows are padded to whole vectors, and indices are unsigned, so that loops have no branch.
    width, lag = np.uintp(-(-steps // _LANES) * _LANES), np.uintp(delay)
    logs, counts, products = np.zeros(width), np.zeros(width), np.ones(width)
    squares, used = np.empty(width), np.arange(logs.size) < steps
    signal = np.concatenate((signal, np.zeros(_LANES)))
    for time in range(neighbours.size):
        if neighbours[time] < 0:
            continue
        own, other, rare = np.uintp(time), np.uintp(neighbours[time]), False
        for step in range(width):
            squares[step] = (signal[own + step] - signal[other + step]) ** 2
        for _ in range(1, dimension):
            own, other = own + lag, other + lag
            for step in range(width):
                squares[step] += (signal[own + step] - signal[other + step]) ** 2
        # One logarithm of a product stands for many, and is taken before that can underflow.
        for step in range(width):
            square = squares[step] if used[step] else 1.0
            product = products[step] * (square if square >= 1e-100 else 1.0)
            counts[step], products[step] = counts[step] + (square > 0), product
            rare |= (square < 1e-100) | (product <= 1e-200) | (product >= 1e200)
        for step in range(steps if rare else 0):
            if 0 < squares[step] < 1e-100:
                logs[step] += np.log(squares[step])
            elif not 1e-200 < products[step] < 1e200:
                logs[step] += np.log(products[step])
                products[step] = 1
    return ((logs + np.log(products)) / counts / 2)[:steps]
