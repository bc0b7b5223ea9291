import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from analysis.signals.sections import sosfiltfilt


@given(st.integers(1, 19), st.integers(2, 400), st.floats(0, 1), st.integers(1, 5))
def test_the_filter_is_scipys(n_signals, size, padded_share, order):
    sections = signal.butter(order, (0.4, 4), "band", fs=128, output="sos")
    signals = np.random.default_rng(size).normal(size=(size, n_signals, 1)).T + 4200
    padding = round(padded_share * (size - 1))
    expected = signal.sosfiltfilt(sections, signals, padlen=padding)
    # On ARM, SciPy's compiler fuses products with sums.
    assert sosfiltfilt(sections, signals, padding) == pytest.approx(expected, abs=1e-8)
