"""The largest Lyapunov exponent, by the method of Rosenstein, Collins and De Luca (1993)."""

from typing import cast

import numpy as np

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled, inlined
from analysis.computing.lanes import DOUBLES, Lanes, bits, load, lowest_bit, spread, store, where
from analysis.features.nonlinear.neighbours import nearest_neighbours
from analysis.features.nonlinear.rows import along_time


def lyapunov_exponent(
    signals: Floats,
    delay: int = 5,
    dimension: int = 4,
    steps: int = 20,
    exclusion: int | None = None,
) -> Floats:
    """The growth per sample of the log distance between neighbours, over `steps` samples.

    Neighbours lie more than `exclusion` samples apart, by default the mean period.
    It is NaN for a constant signal.
    """
    spare = (dimension - 1) * delay + steps - 1

    def of_rows(rows: Floats) -> Floats:
        exponents, ranges = np.full(len(rows), np.nan), np.ptp(rows, axis=1, keepdims=True)
        varying = ranges[:, 0] > 0
        # A power of two scales without rounding, so equal distances stay equal.
        rows = np.ldexp(rows, -np.frexp(ranges)[1])[varying]
        apart = np.full(len(rows), mean_period(rows) if exclusion is None else exclusion, np.int64)
        exponents[varying] = _exponents(rows, apart, rows.shape[1] - spare, delay, dimension, steps)
        return exponents

    return along_time(of_rows, signals, shortest=spare + 2)


def mean_period(signals: Floats) -> int | list[int]:
    """In samples, rounded up: the reciprocal of the power spectrum's mean frequency."""
    power = np.abs(np.fft.rfft(signals - signals.mean(axis=-1, keepdims=True))[..., 1:]) ** 2
    cycles = np.arange(1, power.shape[-1] + 1)
    periods = signals.shape[-1] * power.sum(axis=-1) / (power * cycles).sum(axis=-1)
    return cast(int | list[int], np.ceil(periods).astype(int).tolist())


@compiled
def _exponents(
    signals: Floats, exclusions: Ints, n_points: int, delay: int, dimension: int, steps: int
) -> Floats:
    exponents = np.full(len(signals), np.nan)
    for row in range(len(signals)):
        neighbours = nearest_neighbours(signals[row], n_points, delay, dimension, exclusions[row])
        curve = _divergence(signals[row], neighbours, delay, dimension, steps)
        step = np.flatnonzero(np.isfinite(curve))
        if step.size >= 2:
            centred = step - step.mean()
            exponents[row] = centred @ curve[step] / (centred @ centred)
    return exponents


@compiled
def _divergence(signal: Floats, neighbours: Ints, delay: int, dimension: int, steps: int) -> Floats:
    """The mean log distance after each step, without the pairs that coincide there."""
    curve, padded = np.empty(steps + DOUBLES), np.concatenate((signal, np.zeros(DOUBLES)))
    factors = np.empty((neighbours.size + 1, DOUBLES))
    for first in range(0, steps, DOUBLES):  # each lane has a step
        count, product, n_factors = spread(0.0), spread(1.0), 0
        for time in range(neighbours.size):
            if neighbours[time] < 0:
                continue
            square = spread(0.0)
            for axis in range(dimension):
                lag = first + axis * delay
                gap = load(padded, (time + lag,)) - load(padded, (neighbours[time] + lag,))
                square = square + gap * gap
            count = where(square > 0, count + 1, count)
            # One logarithm of a product stands for many. It is put aside before it can underflow.
            product = product * where(square >= 1e-100, square, 1)
            tiny, full = (square > 0) & (square < 1e-100), (product <= 1e-200) | (product >= 1e200)
            store(factors, (n_factors, 0), where(tiny, square, where(full, product, 1)))
            product, n_factors = where(full, 1, product), n_factors + (bits(tiny | full) != 0)
        store(factors, (n_factors, 0), product)
        store(curve, (first,), _log_of_product(factors[: n_factors + 1]) / count / 2)
    return curve[:steps]


@inlined
def _log_of_product(factors: Floats) -> Lanes:
    logs = np.zeros(DOUBLES)
    for row in range(len(factors)):
        waiting = bits(load(factors, (row, 0)) != 1)
        while waiting:
            lane, waiting = lowest_bit(waiting), waiting & (waiting - 1)
            logs[lane] += np.log(factors[row, lane])
    return load(logs, (0,))
