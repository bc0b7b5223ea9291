"""Matchers that model how people vary with one shared covariance."""

from typing import Self

import numpy as np
from scipy.linalg import helmert
from scipy.stats import multivariate_normal
from sklearn.base import BaseEstimator
from sklearn.covariance import oas

from analysis.computing.arrays import Floats, Strings
from analysis.matchers.whitening import Whitening, means_of, unit

_MIN_VARIANCE = 1e-9  # of standardised features


class WhitenedCosine(BaseEstimator):  # type: ignore[misc]
    """Cosine to each person's mean, after whitening by the shrunk within-person covariance."""

    def fit(self, X: Floats, y: Strings, nuisance: Floats | None = None) -> Self:
        """The outer products of the rows of `nuisance` are added to that covariance."""
        self.classes_, person = np.unique(y, return_inverse=True)
        self.whitening_ = Whitening().fit(X, person, nuisance)
        self.templates_ = self.directions(means_of(X, person))
        return self

    def decision_function(self, X: Floats) -> Floats:
        return self.directions(X) @ self.templates_.T

    def directions(self, X: Floats) -> Floats:
        return unit(self.whitening_.transform(X))


class OpenSetLda(BaseEstimator):  # type: ignore[misc]
    """Shrinkage LDA's discriminants, less the log-likelihood of people in general.

    The best person is the one that LDA picks. A posterior would sum to one over the enrolled
    people, and so accept a stranger as whoever is nearest.
    """

    def fit(self, X: Floats, y: Strings) -> Self:
        self.classes_ = np.unique(y)
        people = [X[y == person] for person in self.classes_]
        self.means_ = np.array([samples.mean(axis=0) for samples in people])
        # scikit-learn's LDA shrinks each person's covariance alone, which fails with the two or
        # three samples that a short enrolment gives. Helmert contrasts pool them without bias.
        contrasts = np.vstack([helmert(len(samples)) @ samples for samples in people])
        self.within_ = _shrunk(contrasts)
        self.total_ = self.within_ + _shrunk(helmert(len(people)) @ self.means_)
        return self

    def decision_function(self, X: Floats) -> Floats:
        anybody = multivariate_normal.logpdf(X, self.means_.mean(axis=0), self.total_)
        people = [multivariate_normal.logpdf(X, mean, self.within_) for mean in self.means_]
        return np.column_stack([likelihood - anybody for likelihood in people])


def _shrunk(contrasts: Floats) -> Floats:
    """The OAS covariance of independent rows whose mean is known to be zero."""
    identity = np.eye(contrasts.shape[1])
    if len(contrasts) < 2:
        return np.asarray(max((contrasts**2).sum() / len(identity), _MIN_VARIANCE) * identity)
    return np.asarray(oas(contrasts, assume_centered=True)[0] + _MIN_VARIANCE * identity)
