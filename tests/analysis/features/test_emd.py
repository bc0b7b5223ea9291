import emd
import numpy as np
import pytest
from hypothesis import given
from scipy.interpolate import CubicSpline
from scipy.signal import argrelmax

from analysis.features.artifacts import without_artifacts
from analysis.features.emd import intrinsic_modes
from tests.support.signals import awkward, brainlike

TIMES_S = np.arange(3840) / 128


def tone(hz):
    return np.sin(2 * np.pi * hz * TIMES_S)


def plain_envelope(signal):
    if signal.size < 3 or (peaks := argrelmax(signal)[0]).size < 2:
        return None
    before, after = peaks[1::-1], peaks[:-3:-1]
    knots = np.r_[-before, peaks, 2 * (signal.size - 1) - after]
    spline = CubicSpline(knots, signal[np.r_[before, peaks, after]], bc_type="natural")
    return spline(np.arange(signal.size))


def plain_first_mode(mode):
    while (up := plain_envelope(mode)) is not None and (down := plain_envelope(-mode)) is not None:
        middle = (up - down) / 2
        mode = mode - middle
        if middle @ middle < 0.1 * mode @ mode:
            break
    return mode


# emd 0.8 takes a logarithm with `where` and no `out`.
@pytest.mark.filterwarnings("ignore:'where' used without 'out':UserWarning")
def test_modes_equal_the_emd_packages_away_from_the_ends():
    signal, inner = brainlike(8000), slice(2000, -2000)
    ours, theirs = intrinsic_modes(signal), emd.sift.sift(signal, max_imfs=4).T
    assert ours[:4, inner] == pytest.approx(theirs[:4, inner], abs=1e-6 * signal.std())


def test_two_tones_come_apart():
    modes = intrinsic_modes(tone(11) + 2 * tone(1.3))[:2, 256:-256]
    errors = modes - np.array([tone(11), 2 * tone(1.3)])[:, 256:-256]
    assert errors.std(axis=1).max() < 0.05


@given(awkward())
def test_the_first_mode_is_the_plain_one_and_all_sum_to_the_signal(signal):
    modes = intrinsic_modes(signal)
    assert modes.sum(axis=0) == pytest.approx(signal, abs=1e-8)
    assert modes[0] == pytest.approx(plain_first_mode(signal), abs=1e-8)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_signal_that_is_not_finite_is_its_own_trend(bad):
    signal = np.insert(brainlike(200), 50, bad)
    np.testing.assert_array_equal(intrinsic_modes(signal), [signal])


def test_artifact_removal_takes_the_slow_wave_and_leaves_the_rhythm():
    pattern = np.array([[1.0], [0.5], [-0.8]])
    noise = np.random.default_rng(0).normal(0, 0.001, (3, TIMES_S.size))
    cleaned = without_artifacts(4200 + pattern * (tone(11) + 3 * tone(1)) + noise, 128)
    assert (cleaned - pattern * tone(11))[:, 256:-256].std() < 0.05


def test_artifact_removal_bears_dead_channels():
    assert not without_artifacts(np.ones((3, 500)), 128).any()
    cleaned = without_artifacts(np.array([tone(11), 0 * TIMES_S, tone(17)]), 128)
    assert cleaned.std(axis=1) == pytest.approx([0.707, 0, 0.707], abs=0.02)
