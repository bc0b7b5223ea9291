"""Models that predict a sample from earlier ones: x[t] = a[0]·x[t-1] + a[1]·x[t-2] + ..."""

from collections.abc import Callable
from functools import partial

import numpy as np

from analysis.computing.arrays import Floats
from analysis.computing.compiled import compiled

_Noise = tuple[float, Floats, Floats]

_MAX_ROUNDS = 50
_MAX_HALVINGS = 20
_SETTLED = 1e-6  # the share of the squared error that a round removes
_OUTLYING = 3  # standard deviations


def burg(signal: Floats, order: int) -> Floats:
    """Burg's coefficients, about the signal's mean."""
    forward = backward = signal - signal.mean()
    coefficients = np.empty(0)
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        energy = forward @ forward + backward @ backward
        reflection = 2 * forward @ backward / energy if energy else 0.0
        forward, backward = forward - reflection * backward, backward - reflection * forward
        coefficients = np.append(coefficients - reflection * coefficients[::-1], reflection)
    return coefficients


def bilinear(signal: Floats, order: int, signal_lags: int, noise_lags: int) -> Floats:
    """Hu's model (2009, eq. 4): the a[i], then the b[i, j] of x[t-i]·e[t-j] row by row.

    The noise e is not observed, but follows from the coefficients sample by sample. From the linear
    fit, Gauss-Newton steps make it least. Merely regressing on the last residuals need not settle.
    """
    first = max(order, signal_lags, noise_lags)
    past, target = np.array(_lagged(signal, first), order="C"), signal[first:].copy()
    linear, residuals = _regress(past[:, :order], target)
    coefficients = np.append(linear, np.zeros(signal_lags * noise_lags))
    # In a burst the recursion amplifies any error, which traps the fit unless it is capped first.
    for cap in (_OUTLYING * residuals.std(), np.inf):
        model = partial(_noise, past, target, signal_lags, noise_lags, cap)
        coefficients = _descend(model, coefficients)
    return coefficients


def _descend(model: Callable[[Floats], _Noise], coefficients: Floats) -> Floats:
    error, noise, slopes = model(coefficients)
    for _ in range(_MAX_ROUNDS):
        step, before = _regress(slopes, noise)[0], error
        for _ in range(_MAX_HALVINGS):
            if (tried := model(coefficients + step))[0] < error:
                coefficients, (error, noise, slopes) = coefficients + step, tried
                break
            step /= 2
        if before - error <= _SETTLED * error:
            break
    return coefficients


@compiled
def _noise(
    past: Floats,
    target: Floats,
    signal_lags: int,
    noise_lags: int,
    cap: float,
    coefficients: Floats,
) -> _Noise:
    """Its sum of squares, the noise, and how fast that falls as each coefficient rises."""
    order, error = coefficients.size - signal_lags * noise_lags, 0.0
    noise, slopes = target.copy(), np.zeros((target.size, coefficients.size))
    for time in range(target.size):
        for i in range(order):
            noise[time] -= coefficients[i] * past[time, i]
            slopes[time, i] = past[time, i]
        for j in range(min(time, noise_lags)):
            earlier, gain = time - 1 - j, 0.0
            for i in range(signal_lags):
                gain += coefficients[order + i * noise_lags + j] * past[time, i]
                slopes[time, order + i * noise_lags + j] += past[time, i] * noise[earlier]
            noise[time] -= gain * noise[earlier]
            for column in range(coefficients.size):
                slopes[time, column] -= gain * slopes[earlier, column]
        if abs(noise[time]) > cap:
            noise[time], slopes[time] = np.sign(noise[time]) * cap, 0.0
        error += noise[time] ** 2
    return error, noise, slopes


def akaike(signal: Floats, max_order: int) -> Floats:
    """The AIC of the linear model of each order from 1, all on the same samples (eqs. 5 and 6)."""
    past, target = _lagged(signal, max_order), signal[max_order:]
    orders = np.arange(1, max_order + 1)
    variances = np.array([np.mean(_regress(past[:, :n], target)[1] ** 2) for n in orders])
    return np.asarray(target.size * np.log(variances + 1e-300) + 2 * orders)


def _lagged(signal: Floats, count: int) -> Floats:
    """Row t holds the `count` samples before sample `count` + t, the latest first."""
    return np.lib.stride_tricks.sliding_window_view(signal[:-1], count)[:, ::-1]


def _regress(design: Floats, target: Floats) -> tuple[Floats, Floats]:
    scale = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    coefficients = np.linalg.lstsq(design / scale, target)[0] / scale
    return coefficients, target - design @ coefficients
