"""Matchers that model how people vary with one shared covariance."""

from typing import Self

import numpy as np
from scipy.linalg import helmert
from scipy.stats import multivariate_normal
from sklearn.base import BaseEstimator
from sklearn.covariance import oas
from sklearn.preprocessing import normalize

from analysis.computing.arrays import Floats, Strings

# Two samples of a person give mirror-image residuals, from which Ledoit-Wolf sees no uncertainty.
_MIN_SHRINKAGE = 0.01
_MIN_VARIANCE = 1e-9  # of standardised features


class WhitenedCosine(BaseEstimator):  # type: ignore[misc]
    """Cosine to each person's mean, after whitening by the shrunk within-person covariance."""

    def fit(self, X: Floats, y: Strings, nuisance: Floats | None = None) -> Self:
        """The outer products of the rows of `nuisance` are added to that covariance."""
        self.classes_, person = np.unique(y, return_inverse=True)
        means = np.array([X[person == k].mean(axis=0) for k in range(self.classes_.size)])
        residuals = X - means[person]
        variances = np.linalg.eigvalsh(_smaller_product(residuals)) / len(X)
        shrinkage = max(ledoit_wolf_shrinkage(residuals, variances), _MIN_SHRINKAGE)
        floor = max(shrinkage * variances.sum() / X.shape[1], _MIN_VARIANCE)
        rows = residuals * np.sqrt((1 - shrinkage) / len(X))
        variances, self.axes_ = _axes(rows if nuisance is None else np.vstack([rows, nuisance]))
        self.shortening_ = 1 - np.sqrt(floor / (variances + floor))
        self.templates_ = self.directions(means)
        return self

    def decision_function(self, X: Floats) -> Floats:
        return self.directions(X) @ self.templates_.T

    def directions(self, X: Floats) -> Floats:
        return np.asarray(normalize(X - (X @ self.axes_.T * self.shortening_) @ self.axes_))


def _smaller_product(rows: Floats) -> Floats:
    """The smaller of the two Gram matrices, as many features make their covariance too large."""
    return rows @ rows.T if len(rows) < rows.shape[1] else rows.T @ rows


def _axes(rows: Floats) -> tuple[Floats, Floats]:
    """The positive eigenvalues of `rows.T @ rows`, and their eigenvectors as rows."""
    values, vectors = np.linalg.eigh(_smaller_product(rows))
    kept = values > 1e-12 * values[-1]
    values, vectors = values[kept], vectors[:, kept].T
    return values, vectors @ rows / np.sqrt(values)[:, None] if len(rows) < rows.shape[
        1
    ] else vectors


def ledoit_wolf_shrinkage(centred: Floats, eigenvalues: Floats) -> float:
    """scikit-learn's estimate, from the covariance's eigenvalues in place of the matrix."""
    n_samples, n_features = centred.shape
    squared_norm = (eigenvalues**2).sum()
    from_target = squared_norm - eigenvalues.sum() ** 2 / n_features
    uncertainty = (((centred**2).sum(axis=1) ** 2).mean() - squared_norm) / n_samples
    return float(np.clip(uncertainty / from_target, 0, 1)) if from_target > 0 else 1.0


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
