"""The parts of `default`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.geometry.distance import distance_logeuclid
from scipy import signal
from scipy.spatial.distance import cdist
from sklearn.covariance import empirical_covariance

from analysis import make_verifier
from analysis.features.covariances import BANDS_HZ, band_logarithms, calm_covariances
from analysis.features.logarithms import exponentials, logarithms, parts_of
from analysis.features.rank_one import shifts
from analysis.matchers.covariances.matcher import CovarianceMatcher
from analysis.matchers.covariances.rows import Rows
from analysis.matchers.linear import WhitenedCosine
from analysis.signals.eeg import Eeg
from tests.analysis.matchers.plain_covariances import flattened, own_log_power
from tests.support.studies import CHANNELS, SFREQ, distinct, noise


def test_a_calm_window_has_scikit_learns_covariance():
    microvolts = distinct(1, seconds=4) * 1e6
    expected = empirical_covariance(microvolts.T, assume_centered=True)
    assert calm_covariances(microvolts[None], SFREQ)[0] == pytest.approx(
        expected, rel=0.02, abs=0.5
    )


def test_a_blink_counts_for_little():
    plain = distinct(1, seconds=4) * 1e6
    blinking = plain + 200 * np.exp(-0.5 * ((np.arange(512) - 240) / 6) ** 2)
    calm, spoilt = calm_covariances(np.array([plain, blinking]), SFREQ)
    assert distance_logeuclid(calm, spoilt) < distance_logeuclid(calm, np.cov(blinking)) / 5


@given(st.integers(1, 6), st.integers(1, 200), st.sampled_from([0, 1e-9, 1, 1e5]))
def test_any_window_has_a_logarithm(n_channels, n_times, scale):
    windows = np.random.default_rng(0).normal(size=(1, 1, n_times)).repeat(n_channels, 1) * scale
    assert np.linalg.eigvalsh(calm_covariances(windows, SFREQ)).min() > 0


def covariances(person, seed):
    windows = distinct(person, seed).reshape(4, 10, -1).swapaxes(0, 1) * 1e6
    return calm_covariances(windows, SFREQ)[:, None]


def test_distances_are_log_euclidean():
    X = covariances(1, 1)
    first, second = parts_of(logarithms(X[:2])).vector
    assert np.linalg.norm(first - second) == pytest.approx(distance_logeuclid(X[0, 0], X[1, 0]))


@pytest.mark.parametrize(("sfreq", "up", "down"), [(256, 1, 2), (250, 64, 125), (128, 1, 1)])
def test_the_features_are_those_of_scipys_filters_and_pyriemanns_logarithm(sfreq, up, down):
    volts = 4e-3 + distinct(1, seconds=20)
    found = parts_of(band_logarithms(Eeg(volts, sfreq, CHANNELS), np.array([0.0, 5.0]), 4))
    for hz in (50, 60):
        volts = signal.filtfilt(*signal.iirnotch(hz, 25, sfreq), volts, padlen=2 * sfreq)
    volts = signal.resample_poly(volts - volts.mean(1, keepdims=True), up, down, 1, padtype="edge")
    for place, band_hz in enumerate(BANDS_HZ):
        sections = signal.butter(4, band_hz, "band", fs=128, output="sos")
        band = signal.sosfiltfilt(sections, volts * 1e6, padlen=256)
        X = calm_covariances(np.array([band[:, :512], band[:, 640:1152]]), 128)
        assert found.vector[:, place] == pytest.approx(flattened(X), abs=1e-8)
        assert found.own_log_power[:, place] == pytest.approx(own_log_power(X), abs=1e-8)


@pytest.mark.parametrize("n_channels", [1, 3, 40])
@pytest.mark.parametrize("decades", [0, 2, 6])
def test_an_added_source_shifts_the_logarithm_as_a_new_decomposition_does(n_channels, decades):
    rng, powers = np.random.default_rng(0), np.geomspace(1e-6, 1e6, 13)
    axes = np.linalg.qr(rng.normal(size=(13, n_channels, n_channels)))[0]
    X = axes * np.logspace(0, decades, n_channels) @ axes.swapaxes(1, 2)
    sources = rng.normal(size=(13, n_channels))
    added = powers[:, None, None] * sources[:, None] * sources[..., None]
    expected = flattened(X + added) - flattened(X)
    assert shifts(logarithms(X), sources, powers) == pytest.approx(expected, abs=1e-7)


def test_repair_touches_only_the_bad_channel():
    X = np.vstack([covariances(person, 1) for person in (1, 2, 3)])
    matcher, broken = CovarianceMatcher().fit(X, np.arange(30) // 10), X.copy()
    broken[0, :, 2, 2] *= 1000
    rows = matcher.repaired(Rows.of(broken)).band(0)
    assert (rows[1:] == logarithms(X)[1:, 0]).all()
    repaired = exponentials(parts_of(rows[:, None]).vector)
    assert repaired[0, 0, :2, :2] == pytest.approx(X[0, 0, :2, :2])
    assert repaired[0, 0, 2, 2] == pytest.approx(X[0, 0, 2, 2], rel=0.5)


def in_bands(powers, spread, seed):
    """Thirty samples of two channels, whose log power in each band scatters about `powers`."""
    logs = np.asarray(powers) + spread * np.random.default_rng(seed).normal(size=(30, 7, 2))
    return np.exp(logs)[..., None] * np.eye(2)


def test_steady_and_unsteady_people_score_alike_against_themselves():
    powers, spreads = np.random.default_rng(0).normal(size=(4, 7, 2)), (0.1, 0.1, 0.1, 1.0)
    first, second = (
        np.vstack([in_bands(powers[n], spreads[n], (run, n)) for n in range(4)]) for run in (1, 2)
    )
    y = np.arange(120) // 30
    own = CovarianceMatcher().fit(first, y).decision_function(second)[np.arange(120), y]
    assert own.reshape(4, 30).mean(axis=1) == pytest.approx(1, abs=0.15)


def test_one_spoilt_band_costs_less_than_in_a_plain_cosine():
    powers, y = np.random.default_rng(0).normal(size=(4, 7, 2)), np.arange(120) // 30
    X = np.vstack([in_bands(powers[n], 0.3, n) for n in range(4)])
    matcher, spoilt = CovarianceMatcher().fit(X, y), X.copy()
    spoilt[:, 5] *= 100
    space, means = matcher.space_, flattened(X).reshape(4, 30, -1).mean(axis=1)
    white = (space.whitening_.transform(one - space.centre_) for one in (flattened(spoilt), means))
    plain = 1 - cdist(*white, "cosine")
    ours = matcher.decision_function(spoilt) * space.agreement_
    assert ours[np.arange(120), y].mean() > 1.5 * plain[np.arange(120), y].mean() > 0


def test_a_nuisance_direction_stops_mattering():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(40, 5)) + 3 * np.eye(5)[np.arange(40) % 4], np.arange(40) % 4
    shifted, nuisance = X + 50 * np.eye(5)[4], 1e4 * np.eye(5)[4:]
    matcher = WhitenedCosine().fit(X, y, nuisance)
    assert matcher.decision_function(shifted) == pytest.approx(
        matcher.decision_function(X), abs=0.01
    )


@pytest.mark.parametrize("fault", [0, 100], ids=["dead", "swamped"])
def test_a_bad_electrode_costs_no_more_than_doing_without_it(fault):
    def epochs(run):
        volts = np.stack([distinct(person, run, seconds=120) for person in range(6)])
        return volts.reshape(6, 4, 30, -1).swapaxes(1, 2).reshape(180, 4, -1)

    y, probes = np.arange(180) // 30, epochs(2)
    verifier = make_verifier("default", sfreq=SFREQ, ch_names=CHANNELS).fit(epochs(1), y)
    probes[:, 1] = fault * noise(9, seconds=4, n_channels=180)
    without = make_verifier("default", sfreq=SFREQ).fit(np.delete(epochs(1), 1, 1), y)
    assert verifier.score(probes, y) > without.score(np.delete(probes, 1, 1), y) - 0.1 > 2 / 6
