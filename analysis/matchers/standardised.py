"""A matcher behind a scaler, kept as plain arrays so that a gallery can store it."""

from typing import Any, Self

from sklearn.base import BaseEstimator
from sklearn.preprocessing import StandardScaler

from analysis.computing.arrays import Floats


class Standardised(BaseEstimator):  # type: ignore[misc]
    def __init__(self, model: Any) -> None:
        self.model = model

    def fit(self, X: Floats, y: Any) -> Self:
        scaler = StandardScaler().fit(X)
        self.mean_, self.scale_ = scaler.mean_, scaler.scale_
        self.model.fit((X - self.mean_) / self.scale_, y)
        return self

    @property
    def classes_(self) -> Any:
        return self.model.classes_

    def decision_function(self, X: Floats) -> Floats:
        scores: Floats = self.model.decision_function((X - self.mean_) / self.scale_)
        return scores
