import tracemalloc
from collections import Counter
from math import factorial

import antropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from scipy.stats import entropy

from analysis.features.nonlinear.entropy import permutation_entropy, sample_entropy
from analysis.features.nonlinear.fractal import higuchi_dimension
from analysis.features.nonlinear.lyapunov import lyapunov_exponent
from tests.support.signals import awkward, brainlike

MEASURES = (sample_entropy, permutation_entropy, higuchi_dimension)


def plain_sample_entropy(signal, order, tolerance):
    patterns = np.array([signal[n : n + order + 1] for n in range(signal.size - order)])
    if len(patterns) < 2:
        return np.nan
    shorter, longer = (
        np.sum(pdist(patterns[:, :length], "chebyshev") < tolerance * signal.std())
        for length in (order, order + 1)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(shorter / longer)


def plain_permutation_entropy(signal, order, delay):
    starts = range(signal.size - (order - 1) * delay)
    counts = Counter(tuple(signal[n::delay][:order].argsort(kind="stable")) for n in starts)
    return entropy(list(counts.values())) / np.log(factorial(order)) if counts else np.nan


@pytest.mark.parametrize(("size", "order"), [(480, 2), (3840, 2), (3840, 3), (2**15 + 5, 2)])
def test_sample_entropy_equals_antropys(size, order):
    signal = brainlike(size)
    expected = antropy.sample_entropy(signal, order)
    assert sample_entropy(signal, order) == pytest.approx(expected, abs=1e-12)


@given(awkward(), st.integers(1, 4), st.sampled_from([0.2, 1.0, 2.0, 5.0]))
def test_sample_entropy_equals_the_plain_count(signal, order, tolerance):
    expected = plain_sample_entropy(signal, order, tolerance)
    assert sample_entropy(signal, order, tolerance) == pytest.approx(expected, nan_ok=True)


def test_a_difference_of_exactly_the_tolerance_is_no_match():
    signal = np.random.default_rng(0).permutation([-1.0, 1.0] * 100)
    assert sample_entropy(signal, tolerance=2.0) == pytest.approx(np.log(2), abs=0.05)
    assert sample_entropy(signal, tolerance=2.001) == 0


def test_no_count_overflows_when_every_pattern_matches():
    assert sample_entropy(brainlike(2**15 - 1), tolerance=100) == 0


@pytest.mark.parametrize(("order", "delay"), [(3, 1), (4, 2), (6, 5)])
def test_permutation_entropy_equals_antropys(order, delay):
    signal = brainlike(3840)
    expected = antropy.perm_entropy(signal, order, delay, normalize=True)
    assert permutation_entropy(signal, order, delay) == pytest.approx(expected, abs=1e-12)


@given(awkward(), st.integers(2, 8), st.integers(1, 3))
def test_permutation_entropy_equals_the_plain_count(signal, order, delay):
    expected = plain_permutation_entropy(signal, order, delay)
    assert permutation_entropy(signal, order, delay) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("max_stride", [5, 10])
def test_fractal_dimension_equals_antropys(max_stride):
    signal = brainlike(3840)
    expected = antropy.higuchi_fd(signal, max_stride)
    assert higuchi_dimension(signal, max_stride) == pytest.approx(expected, abs=1e-8)


def test_fractal_dimensions_that_are_known():
    white = np.random.default_rng(0).normal(size=10_000)
    found = [higuchi_dimension(one) for one in (np.arange(100.0), white.cumsum(), white)]
    assert found == pytest.approx([1, 1.5, 2], abs=0.02)
    assert np.isnan([higuchi_dimension(one) for one in (np.ones(100), white[:3], white[:0])]).all()


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_sample_that_is_not_finite_gives_nan(measure, bad):
    assert np.isnan(measure(np.insert(brainlike(200), 50, bad)))


@pytest.mark.parametrize("measure", MEASURES)
def test_units_do_not_matter(measure):
    signal = brainlike(500)
    assert measure(signal * 1e-6 + 4.2e-3) == pytest.approx(measure(signal))


@pytest.mark.parametrize("measure", [*MEASURES, lyapunov_exponent])
def test_many_signals_at_once_each_give_what_they_give_alone(measure):
    signals = np.random.default_rng(0).normal(size=(3, 100, 2000))[..., ::2]
    signals[0, 1], signals[1, 5, 9], signals[2, 99, 0] = 4200, np.nan, np.inf
    alone = [[measure(one) for one in row] for row in signals]
    np.testing.assert_array_equal(measure(signals), alone)
    assert np.isfinite(alone).sum() >= 297
    assert measure(signals[:0]).shape == (0, 100)


def test_many_short_signals_do_not_each_keep_a_count_of_every_pattern():
    signals = np.random.default_rng(0).normal(size=(2000, 32))
    permutation_entropy(signals[0], order=8)
    tracemalloc.start()
    permutation_entropy(signals, order=8)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 10 * signals.nbytes
