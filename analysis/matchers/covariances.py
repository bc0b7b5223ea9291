"""Matching band covariances, whatever a loose electrode or a poor reference does to them."""

from typing import Self

import numpy as np
from pyriemann.geometry.base import expm, logm
from pyriemann.geometry.tangentspace import upper
from sklearn.base import BaseEstimator
from sklearn.preprocessing import normalize

from analysis.computing.arrays import Floats, Ints, Strings
from analysis.matchers.linear import WhitenedCosine
from analysis.signals.eeg import FLAT_VOLTS

# A channel's own power, over what is usual for it and for the probe's other channels.
_SWAMPED = 50
_DEAD_UV2 = (FLAT_VOLTS * 1e6) ** 2
_N_FAULTS = 200  # of each kind
_FAULT_WEIGHT = 0.3  # against the variation that enrolment itself shows
_NEAR = 0.9  # a quantile
_LEAST_AGREEMENT = 0.25  # or a person enrolled from noise would magnify strangers' scores
_ROWS_AT_A_TIME = 2000


class CovarianceMatcher(BaseEstimator):  # type: ignore[misc]
    """X is (n_samples, n_bands, n_channels, n_channels).

    One sitting never shows how the next will differ. So electrode and reference noise are added
    to enrolment samples, and the directions in which they move are whitened away.
    """

    def fit(self, X: Floats, y: Strings) -> Self:
        self.usual_ = np.median(_own_log_power(X), axis=0)
        self.mean_ = expm(sum(logm(some).sum(axis=0) for some in _batches(X)) / len(X))
        vectors = self._vectors(X)
        self.classes_ = np.unique(y)
        self.centre_ = np.mean([vectors[y == one].mean(axis=0) for one in self.classes_], axis=0)
        rng = np.random.default_rng(0)
        rows = rng.integers(len(X), size=2 * _N_FAULTS)
        shifts = _flattened(_with_faults(self.repaired(X[rows]), rng)) - vectors[rows]
        nuisance = shifts * np.sqrt(_FAULT_WEIGHT / _N_FAULTS)
        vectors -= self.centre_
        self.cosine_ = WhitenedCosine().fit(vectors, y, nuisance)
        directions = self._directions(vectors)
        self.examples_ = [directions[y == person] for person in self.classes_]
        means = np.array([own.mean(axis=0) for own in self.examples_])
        self.templates_ = normalize(means)
        self.agreement_ = np.maximum(np.linalg.norm(means, axis=1), _LEAST_AGREEMENT)
        return self

    def decision_function(self, X: Floats) -> Floats:
        """The cosine to the person's mean, averaged with that to their more similar samples.

        It is divided by their own samples' mean cosine, so that one threshold suits everyone.
        """
        directions = self._directions(self._vectors(X) - self.centre_)
        near = [np.quantile(own @ directions.T, _NEAR, axis=0) for own in self.examples_]
        cosines = (directions @ self.templates_.T + np.column_stack(near)) / 2
        return np.asarray(cosines / self.agreement_)

    def repaired(self, X: Floats) -> Floats:
        """The worst quarter of the channels at most are interpolated, if they are far off."""
        excess = (_own_log_power(X) - self.usual_).mean(axis=1)
        excess -= np.median(excess, axis=1, keepdims=True)
        dead = X.diagonal(axis1=-2, axis2=-1).sum(axis=1) < _DEAD_UV2
        badness = np.where(dead, np.inf, excess / np.log(_SWAMPED))
        X, n_channels = X.copy(), X.shape[-1]
        for row in np.flatnonzero(badness.max(axis=1) > 1) if n_channels > 2 else ():
            worst = np.argsort(-badness[row])[: max(1, n_channels // 4)]
            X[row] = _interpolated(X[row], worst[badness[row, worst] > 1], self.mean_)
        return X

    def _directions(self, centred: Floats) -> Floats:
        """Each band counts alike, which limits the harm of muscle or drift in one."""
        n_bands = len(self.mean_)
        bands = self.cosine_.directions(centred).reshape(len(centred) * n_bands, -1)
        return np.asarray(normalize(bands).reshape(centred.shape) / np.sqrt(n_bands))

    def _vectors(self, X: Floats) -> Floats:
        return np.vstack([_flattened(self.repaired(some)) for some in _batches(X)])


def _batches(X: Floats) -> list[Floats]:
    return np.split(X, range(_ROWS_AT_A_TIME, len(X), _ROWS_AT_A_TIME))


def _flattened(X: Floats) -> Floats:
    """Turn covariances into vectors whose distances are log-Euclidean."""
    return np.asarray(upper(logm(X)).reshape(len(X), -1))


def _own_log_power(X: Floats) -> Floats:
    """The log power of the part of each channel that the others do not predict."""
    return np.asarray(-np.log(np.linalg.inv(X).diagonal(axis1=-2, axis2=-1)))


def _interpolated(bands: Floats, bad: Ints, mean: Floats) -> Floats:
    """The `bad` channels follow the others as they do in the `mean` of everybody."""
    good = np.setdiff1d(range(bands.shape[1]), bad)
    own, usual = bands[:, good[:, None], good], mean[:, good[:, None], good]
    slopes = np.linalg.solve(usual, mean[:, good[:, None], bad]).swapaxes(1, 2)
    mixing = np.zeros((*bands.shape[:2], good.size))
    mixing[:, good], mixing[:, bad] = np.eye(good.size), slopes
    repaired = mixing @ own @ mixing.swapaxes(1, 2)
    unexplained = mean[:, bad[:, None], bad] - slopes @ mean[:, good[:, None], bad]
    gain = np.exp((np.linalg.slogdet(own)[1] - np.linalg.slogdet(usual)[1]) / good.size)
    repaired[:, bad[:, None], bad] += gain[:, None, None] * unexplained
    return np.asarray(repaired)


def _with_faults(X: Floats, rng: np.random.Generator) -> Floats:
    """Add noise of any colour: to one electrode in half of the samples, and to all in the rest."""
    colour = np.linspace(-1.5, 1.5, X.shape[1])
    strength = np.exp(rng.normal(size=(len(X), 1)) * colour + rng.normal(size=(len(X), 1)))
    single, shared = np.array_split(np.arange(len(X)), 2)
    channel = single % X.shape[-1]
    X[single, :, channel, channel] *= 1 + 3 * strength[single]
    power = np.median(X[shared].diagonal(axis1=-2, axis2=-1), axis=-1)
    X[shared] += (strength[shared] * power)[..., None, None]
    return X
