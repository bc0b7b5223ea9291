from typing import Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator
from sklearn.preprocessing import normalize

from analysis.computing.arrays import Floats, Strings
from analysis.errors import StudyError

# All of it would make two people each other's exact opposites.
_COMMON_SHARE = 0.75
_LEAST_COSINE = 0.01


class NearestTemplate(BaseEstimator):  # type: ignore[misc]
    """Minus the Euclidean distance to each person's mean, summed over the electrodes.

    X has the shape (n_samples, n_electrodes, n_features).
    """

    def fit(self, X: Floats, y: Strings) -> Self:
        self.classes_ = np.unique(y)
        self.templates_ = np.array([X[y == person].mean(axis=0) for person in self.classes_])
        return self

    def decision_function(self, X: Floats) -> Floats:
        electrodes = zip(X.swapaxes(0, 1), self.templates_.swapaxes(0, 1), strict=True)
        return -np.asarray(sum(cdist(probes, templates) for probes, templates in electrodes))


class ResponseCosine(BaseEstimator):  # type: ignore[misc]
    """Cosine to each person's mean, less most of what all share, over that person's usual cosine.

    X has the shape (n_samples, 2, n_kinds, n_lags, n_channels), and only X[:, 0] is matched.
    """

    def fit(self, X: Floats, y: Strings) -> Self:
        self.classes_, person = np.unique(y, return_inverse=True)
        theirs = [X[person == k] for k in range(self.classes_.size)]
        means = np.array([rows.mean(axis=0) for rows in theirs])
        self.common_ = _COMMON_SHARE * means[:, 0].mean(axis=0)
        templates = self._directions(means)
        usual = [
            (self._directions(X) @ one).mean() for X, one in zip(theirs, templates, strict=True)
        ]
        self.templates_ = templates / np.maximum(usual, _LEAST_COSINE)[:, None]
        return self

    def decision_function(self, X: Floats) -> Floats:
        if X.shape[2:] != self.common_.shape:
            raise StudyError("These probes have other markers than the enrolment. Give the same.")
        return np.asarray(self._directions(X) @ self.templates_.T)

    def _directions(self, X: Floats) -> Floats:
        return np.asarray(normalize((X[:, 0] - self.common_).reshape(len(X), -1)))
