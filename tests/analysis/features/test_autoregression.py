import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.regression import linear_model
from statsmodels.tsa.ar_model import AutoReg

from analysis.features.autoregression import akaike, bilinear, burg
from tests.support.signals import brainlike


@pytest.mark.parametrize("order", [1, 3, 6])
def test_burg_equals_statsmodels(order):
    signal = 50 + brainlike(256)
    assert burg(signal, order) == pytest.approx(linear_model.burg(signal, order)[0], abs=1e-10)


@pytest.mark.parametrize(
    ("linear", "mixed"),
    [
        ([0.4], [[0.3]]),
        ([0.5, -0.3, 0.1, 0, 0, 0.1, 0, -0.1], [[0.15, 0, -0.1], [0, 0.1, 0.05]]),
    ],
)
def test_the_bilinear_fit_recovers_known_coefficients(linear, mixed):
    linear, mixed = np.array(linear), np.array(mixed)
    noise, signal = np.random.default_rng(0).normal(size=20_000), np.zeros(20_000)
    for t in range(10, signal.size):
        past, shocks = signal[t - 10 : t][::-1], noise[t - 10 : t][::-1]
        products = past[: mixed.shape[0]] @ mixed @ shocks[: mixed.shape[1]]
        signal[t] = linear @ past[: linear.size] + products + noise[t]
    found = bilinear(signal, linear.size, *mixed.shape)
    assert found == pytest.approx(np.append(linear, mixed), abs=0.02)


def test_a_flat_signal_has_no_coefficients():
    assert not burg(np.ones(100), 4).any()
    assert not bilinear(np.zeros(100), 8, 2, 3).any()


def test_aic_equals_statsmodels_and_finds_the_order():
    signal = lfilter([1], [1, -0.5, 0.3, -0.4], np.random.default_rng(0).normal(size=2000))
    found = akaike(signal, 8)
    expected = np.array([AutoReg(signal, n, "n", hold_back=8).fit().aic for n in range(1, 9)])
    assert found - found[0] == pytest.approx(expected - expected[0], abs=1e-6)
    assert found.argmin() + 1 == 3
