import neurokit2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from analysis.features.nonlinear import embedding
from analysis.features.nonlinear.lyapunov import lyapunov_exponent, mean_period
from analysis.features.nonlinear.neighbours import nearest_neighbours
from tests.support.signals import awkward, brainlike, henon_map, logistic_map

DELAYS, DIMENSIONS, EXCLUSIONS = st.integers(1, 5), st.integers(1, 7), st.integers(0, 40)


def embedded(signal, delay, dimension):
    starts = np.arange(signal.size - (dimension - 1) * delay)
    return signal[starts[:, None] + delay * np.arange(dimension)]


def plain_neighbours(points, exclusion):
    squares, times = cdist(points, points, "sqeuclidean"), np.arange(len(points))
    squares[np.abs(times - times[:, None]) <= exclusion] = np.inf
    return np.where(np.isfinite(squares).any(axis=1), squares.argmin(axis=1), -1)


def plain_exponent(signal, delay, dimension, steps, exclusion):
    points = embedded(signal, delay, dimension)
    if len(points) <= steps:
        return np.nan
    other = plain_neighbours(points[: len(points) - steps + 1], exclusion)
    own, curve = np.flatnonzero(other >= 0), {}
    for step in range(steps):
        distances = np.linalg.norm(points[own + step] - points[other[own] + step], axis=1)
        if distances.any():
            curve[step] = np.log(distances[distances > 0]).mean()
    return np.polyfit(list(curve), list(curve.values()), 1)[0] if len(curve) > 1 else np.nan


@pytest.mark.parametrize(("system", "known"), [(logistic_map, np.log(2)), (henon_map, 0.419)])
def test_known_exponents(system, known):
    found = lyapunov_exponent(system(5000), delay=1, dimension=2, steps=8)
    assert found == pytest.approx(known, rel=0.03)


def test_a_tone_does_not_diverge():
    assert lyapunov_exponent(np.sin(np.arange(3840) / 2)) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("delay", "dimension"), [(5, 4), (1, 2), (3, 7)])
def test_the_exponent_equals_neurokits(delay, dimension):
    signal = brainlike(2000)
    expected, _ = neurokit2.complexity_lyapunov(
        signal, delay, dimension, separation=mean_period(signal)
    )
    assert lyapunov_exponent(signal, delay, dimension) == pytest.approx(expected, abs=1e-9)


@given(awkward(300), DELAYS, DIMENSIONS, EXCLUSIONS)
def test_neighbours_are_the_nearest_and_then_the_earliest(signal, delay, dimension, exclusion):
    if len(points := embedded(signal, delay, dimension)):
        found = nearest_neighbours(signal, len(points), delay, dimension, exclusion)
        assert found.tolist() == plain_neighbours(points, exclusion).tolist()


@given(awkward(300), DELAYS, DIMENSIONS, st.integers(2, 20), EXCLUSIONS)
def test_the_exponent_equals_the_plain_one(signal, delay, dimension, steps, exclusion):
    settings = delay, dimension, steps, exclusion
    expected = plain_exponent(signal, *settings)
    assert lyapunov_exponent(signal, *settings) == pytest.approx(expected, abs=1e-9, nan_ok=True)


def test_neighbours_are_exact_beside_a_spike_that_swamps_single_precision():
    signal = np.insert(brainlike(600), 300, 1e9)
    points = embedded(signal, 5, 4)
    expected = plain_neighbours(points, 10)
    assert (nearest_neighbours(signal, len(points), 5, 4, 10) == expected).all()


def test_distances_over_many_orders_of_magnitude():
    fading = brainlike(600) * np.logspace(0, -120, 600)
    expected = plain_exponent(fading, 5, 4, 20, 10)
    assert lyapunov_exponent(fading, exclusion=10) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_units_do_not_matter(scale):
    signal = brainlike(1000)
    assert lyapunov_exponent((signal + 4200) * scale) == pytest.approx(lyapunov_exponent(signal))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_sample_that_is_not_finite_gives_nan(bad):
    assert np.isnan(lyapunov_exponent(np.insert(brainlike(200), 50, bad)))


def test_a_tones_mean_period_and_first_autocorrelation_minimum():
    tone = 4200 + np.sin(2 * np.pi * np.arange(1000) / 12.5)
    assert mean_period(tone) == 13
    assert embedding.first_autocorrelation_minimum(tone) == 6
    assert embedding.first_autocorrelation_minimum(np.ones(100)) == 1


@pytest.mark.parametrize(("system", "dimension"), [(logistic_map, 1), (henon_map, 2)])
def test_false_neighbours_find_a_maps_dimension(system, dimension):
    assert embedding.enough_dimensions(embedding.false_neighbours(system(2000), 1)) == dimension


def test_false_neighbours_of_a_short_signal_are_unknown_where_it_runs_out():
    shares = embedding.false_neighbours(brainlike(17), 5)
    assert np.isnan(shares).tolist() == [False] * 3 + [True] * 5
    assert embedding.enough_dimensions(shares) <= 3


@pytest.mark.parametrize("dimension", [1, 4, 6])
@pytest.mark.parametrize("step", [1e-9, 0.2])
def test_neighbours_among_hundreds_of_cells_with_and_without_ties(dimension, step):
    signal = brainlike(3000)
    signal = np.round(signal / signal.std() / step)
    points = embedded(signal, 5, dimension)
    found = nearest_neighbours(signal, len(points), 5, dimension, 12)
    assert (found == plain_neighbours(points, 12)).all()


@pytest.mark.parametrize("steps", [2, 8, 9, 41])
def test_any_number_of_steps_gives_the_plain_exponent(steps):
    expected = plain_exponent(brainlike(900), 5, 4, steps, 10)
    assert lyapunov_exponent(brainlike(900), 5, 4, steps, 10) == pytest.approx(expected, abs=1e-9)
