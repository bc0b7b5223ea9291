"""The largest Lyapunov exponent, by the method of Rosenstein, Collins and De Luca (1993)."""

import numpy as np

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled
from analysis.features.nonlinear.neighbours import nearest_neighbours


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
    logs, counts, products = np.zeros(steps), np.zeros(steps), np.ones(steps)
    gaps, squares = np.empty(steps + (dimension - 1) * delay), np.empty(steps)
    for time in range(neighbours.size):
        if neighbours[time] < 0:
            continue
        own, other = signal[time:], signal[neighbours[time] :]
        for step in range(gaps.size):
            gaps[step] = (own[step] - other[step]) ** 2
        squares[:] = 0
        for axis in range(dimension):
            shifted = gaps[axis * delay :]
            for step in range(steps):
                squares[step] += shifted[step]
        # One logarithm of a product stands for many, and is taken before that can underflow.
        for step in range(steps):
            if squares[step] > 0:
                counts[step] += 1
                if squares[step] < 1e-100:
                    logs[step] += np.log(squares[step])
                    continue
                products[step] *= squares[step]
                if not 1e-200 < products[step] < 1e200:
                    logs[step] += np.log(products[step])
                    products[step] = 1
    return (logs + np.log(products)) / counts / 2
