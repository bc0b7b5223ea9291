import numpy as np
import pytest
from scipy.stats import kstest

from analysis.gallery.replay_check import ALPHA, locking_p_value
from analysis.signals.eeg import Eeg
from tests.support.studies import CHANNELS, SFREQ, noise


def challenge(seed):
    return np.random.default_rng(seed).uniform(0.5, 1.0, 40).cumsum()


def responding(onsets_s, seed):
    since_s = np.arange(30 * SFREQ) / SFREQ - onsets_s[:, None]
    response = 12e-6 * np.exp(-0.5 * ((since_s - 0.1) / 0.015) ** 2).sum(axis=0)
    return Eeg(noise(seed, seconds=30) + np.outer([1, 1, 1, 0], response), SFREQ, CHANNELS)


def p_value(eeg, onsets_s):
    return locking_p_value(eeg, onsets_s, np.random.default_rng(0))


def test_a_response_to_these_stimuli_passes():
    assert all(p_value(responding(challenge(n), n), challenge(n)) <= ALPHA for n in range(5))


def test_a_response_to_other_stimuli_passes_only_by_chance():
    p_values = [p_value(responding(challenge(n), n), challenge(100 + n)) for n in range(40)]
    assert sum(p <= ALPHA for p in p_values) <= 2
    assert kstest(p_values, "uniform", alternative="greater").pvalue > 0.05


@pytest.mark.parametrize(("scale", "n_stimuli"), [(0, 40), (1, 4), (1, 0)])
def test_a_flat_signal_or_too_few_stimuli_fail(scale, n_stimuli):
    eeg = Eeg(scale * responding(challenge(0), 0).volts, SFREQ, CHANNELS)
    assert p_value(eeg, challenge(0)[:n_stimuli]) == 1
