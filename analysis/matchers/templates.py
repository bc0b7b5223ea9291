from typing import Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator

from analysis.computing.arrays import Floats, Strings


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
