import numpy as np
import pytest
from mne.decoding import ReceptiveField
from scipy import signal, stats

from analysis.features.responses import (
    denoised_mean,
    estimate_response,
    impulse_trains,
    locking_z,
    predict,
)

N_LAGS, N_TIMES = 36, 480


def trains_of(rng, n_times=N_TIMES):
    bits = rng.integers(2, size=(n_times + N_LAGS + 1) // 2).repeat(2)[: n_times + N_LAGS]
    return np.array([np.diff(bits) == 1, np.diff(bits) == -1], dtype=float)


def convolved(response, trains):
    """By NumPy's convolution, which shares no code with the design matrix."""
    channels = response.transpose(2, 0, 1)
    return np.array([sum(map(np.convolve, trains, kinds, ["valid"] * 2)) for kinds in channels])


@pytest.mark.parametrize("seed", range(20))
def test_an_impulse_keeps_its_size_and_its_place(seed):
    place = np.random.default_rng(seed).uniform(0, 9)
    [train] = impulse_trains([np.array([-1.0, place, 10.0, 99.0])], 10)
    assert (train.sum(), train @ np.arange(10)) == pytest.approx((1, place))


def test_overlapping_responses_are_separated():
    rng = np.random.default_rng(0)
    truth, trains = rng.normal(size=(2, N_LAGS, 3)), trains_of(rng)
    eeg = convolved(truth, trains)
    assert estimate_response(eeg, trains, 1e-12) == pytest.approx(truth, abs=1e-4)
    assert predict(truth, trains) == pytest.approx(eeg - eeg.mean(axis=1, keepdims=True))


def test_it_agrees_with_mnes_receptive_field():
    rng = np.random.default_rng(1)
    trains = trains_of(rng, 20_000)
    eeg = convolved(rng.normal(size=(2, N_LAGS, 3)), trains) + rng.normal(size=(3, 20_000))
    peer = ReceptiveField(0, N_LAGS - 1, 1, estimator=0.2 * 20_000 * trains.var(axis=1).mean())
    peer.fit(trains[:, N_LAGS - 1 :].T, eeg.T)
    ours = estimate_response(eeg, trains, 0.2)
    assert ours == pytest.approx(peer.coef_.transpose(1, 2, 0), abs=0.02)


BACKGROUNDS = {
    "white": lambda white: white,
    "red": lambda white: signal.lfilter([1], [1, -0.9], white),
    "alpha": lambda white: signal.lfilter([1], [1, -1.68, 0.94], white),
    "heavy-tailed": lambda white: white**3,
    "a loose electrode": lambda white: white * [[1000], [1], [1]],
    "a dead electrode": lambda white: white * [[0], [1], [1]],
    "the display's rhythm": lambda white: white + 9 * np.cos(np.pi / 2 * np.arange(N_TIMES)),
}


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_unlocked_eeg_scores_as_a_standard_normal(background):
    rng = np.random.default_rng(2)
    response = rng.normal(size=(2, N_LAGS, 3))
    predictions = np.array([predict(response, trains_of(rng)) for _ in range(40)])
    windows = (BACKGROUNDS[background](rng.normal(size=(3, N_TIMES))) for _ in range(100))
    z = np.concatenate([locking_z(window, predictions) for window in windows])
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.07)
    assert (z > stats.norm.isf(0.01)).mean() < 0.015


def test_a_planted_response_is_found_whatever_the_gain():
    rng = np.random.default_rng(3)
    prediction = predict(rng.normal(size=(2, N_LAGS, 3)), trains_of(rng))
    window = prediction + 4 * prediction.std() * rng.normal(size=prediction.shape)
    [z], [louder], [inverted] = (locking_z(k * window, prediction[None]) for k in (1, 1e6, -1))
    assert z > 5
    assert (louder, inverted) == pytest.approx((z, -z))


def test_silence_is_locked_to_nothing():
    assert locking_z(np.zeros((3, N_TIMES)), np.ones((1, 3, N_TIMES))) == [0]


@pytest.mark.parametrize("seed", range(5))
def test_denoising_comes_nearer_to_a_response_from_one_source(seed):
    rng = np.random.default_rng(seed)
    truth = rng.normal(size=(2, N_LAGS, 1)) * rng.normal(size=8)
    noisy = truth + rng.normal(size=(10, 2, N_LAGS, 8)) @ rng.normal(size=(8, 8))
    assert np.std(denoised_mean(noisy) - truth) < 0.6 * np.std(noisy.mean(axis=0) - truth)
    assert denoised_mean(truth[None]) == pytest.approx(truth)
