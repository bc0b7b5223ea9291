"""The scores of `default` by the plain formulas, with pyRiemann and scikit-learn."""

import numpy as np
from pyriemann.geometry.base import expm, logm
from pyriemann.geometry.tangentspace import upper
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.preprocessing import normalize

from analysis.matchers.covariances.matcher import _interpolated


def flattened(X):
    return upper(logm(X)).reshape(len(X), -1)


def own_log_power(X):
    return -np.log(np.linalg.inv(X).diagonal(axis1=-2, axis2=-1))


def repaired(X, enrolment):
    excess = (own_log_power(X) - np.median(own_log_power(enrolment), axis=0)).mean(axis=1)
    excess -= np.median(excess, axis=1, keepdims=True)
    dead = X.diagonal(axis1=-2, axis2=-1).sum(axis=1) < 0.05**2
    badness, mean = np.where(dead, np.inf, excess / np.log(50)), expm(logm(enrolment).mean(axis=0))
    X = X.copy()
    for row in np.flatnonzero(badness.max(axis=1) > 1):
        worst = np.argsort(-badness[row])[: X.shape[-1] // 4]
        X[row] = _interpolated(X[row], worst[badness[row, worst] > 1], mean)
    return X


def with_faults(X, rng):
    colour = np.linspace(-1.5, 1.5, X.shape[1])
    strength = np.exp(rng.normal(size=(len(X), 1)) * colour + rng.normal(size=(len(X), 1)))
    single, shared = np.array_split(np.arange(len(X)), 2)
    channel = single % X.shape[-1]
    X[single, :, channel, channel] *= 1 + 3 * strength[single]
    power = np.median(X[shared].diagonal(axis1=-2, axis2=-1), axis=-1)
    X[shared] += (strength[shared] * power)[..., None, None]
    return X


def plain_scores(enrolment, y, probes):
    X, rng = repaired(enrolment, enrolment), np.random.default_rng(0)
    vectors, rows = flattened(X), rng.integers(len(X), size=400)
    shifts = flattened(with_faults(X[rows], rng)) - vectors[rows]
    means = np.array([vectors[y == person].mean(axis=0) for person in np.unique(y)])
    residuals = vectors - means[y]
    share = max(ledoit_wolf_shrinkage(residuals, assume_centered=True), 0.01)
    within = residuals.T @ residuals / len(X)
    within = (1 - share) * within + share * within.diagonal().mean() * np.eye(len(within))
    variances, axes = np.linalg.eigh(within + 0.3 / 200 * shifts.T @ shifts)

    def directions(vectors):
        white = (vectors - means.mean(axis=0)) @ axes / np.sqrt(variances) @ axes.T
        return normalize(normalize(white.reshape(len(white) * X.shape[1], -1)).reshape(white.shape))

    examples, tests = directions(vectors), directions(flattened(repaired(probes, enrolment)))
    scores = []
    for own in (examples[y == person] for person in np.unique(y)):
        length = np.linalg.norm(own.mean(axis=0))
        cosine = tests @ own.mean(axis=0) / length + np.quantile(own @ tests.T, 0.9, axis=0)
        scores.append(cosine / 2 / max(length, 0.25))
    return np.column_stack(scores)
