"""Matchers that first align each scalogram with the template of the person claimed."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from analysis.computing.arrays import Bools, Floats, Ints, Strings
from analysis.features.wavelets import aligned, region_means
from analysis.matchers.examples import draw_examples
from analysis.matchers.grid_svm import GridSvm
from analysis.matchers.networks import Networks, draw_for_networks
from analysis.matchers.standardised import Standardised

REGION_COUNTS = (1, 2, 4, 8, 16, 32)

_MOST_SVM_EXAMPLES = 32


class _Templates(BaseEstimator):  # type: ignore[misc]
    """X is (n_samples, n_frequencies, n_times). Without `align`, the onsets are trusted."""

    regions: int
    align: bool

    def _fit_templates(self, X: Floats, y: Strings) -> None:
        self.classes_ = np.unique(y)
        people = (X[y == person] for person in self.classes_)
        self.templates_ = np.array([self._aligned(own, own[0]).mean(axis=0) for own in people])

    def _aligned(self, X: Floats, template: Floats) -> Floats:
        return aligned(X, template) if self.align else X


class ScalogramDistance(_Templates):
    def __init__(self, regions: int = 16, align: bool = True) -> None:
        self.regions, self.align = regions, align

    def fit(self, X: Floats, y: Strings) -> Self:
        self._fit_templates(X, y)
        return self

    def decision_function(self, X: Floats) -> Floats:
        return self._scores(X, (self.regions,))[self.regions]

    def variants(self, X: Floats) -> dict[int, Floats]:
        """By the number of time regions."""
        return self._scores(X, REGION_COUNTS)

    def _scores(self, X: Floats, counts: tuple[int, ...]) -> dict[int, Floats]:
        scores = {count: np.empty((len(X), self.classes_.size)) for count in counts}
        for person, template in enumerate(self.templates_):
            difference = self._aligned(X, template) - template
            for count in counts:
                scores[count][:, person] = -np.linalg.norm(region_means(difference, count), axis=1)
        return scores


class ScalogramModels(_Templates):
    """For each person an SVM from the grid or, if `networks` are asked for, their mean."""

    def __init__(
        self,
        regions: int = 16,
        align: bool = True,
        networks: int = 0,
        hidden: tuple[int, ...] = (10,),
        epochs: int = 200,
        random_state: int = 0,
    ) -> None:
        self.regions, self.align, self.networks = regions, align, networks
        self.hidden, self.epochs, self.random_state = hidden, epochs, random_state

    def fit(self, X: Floats, y: Strings) -> Self:
        self._fit_templates(X, y)
        rng, self.models_ = np.random.default_rng(self.random_state), []
        for person, template in zip(self.classes_, self.templates_, strict=True):
            rows, model = self._draw(y == person, rng)
            self.models_.append(model.fit(self._rows(X[rows], template), y[rows] == person))
        return self

    def decision_function(self, X: Floats) -> Floats:
        people = zip(self.models_, self.templates_, strict=True)
        return np.column_stack([model.decision_function(self._rows(X, t)) for model, t in people])

    def _draw(self, genuine: Bools, rng: np.random.Generator) -> tuple[Ints, Any]:
        if not self.networks:
            rows = draw_examples(genuine, rng, most=_MOST_SVM_EXAMPLES)
            return rows, Standardised(GridSvm())
        networks = Networks(self.networks, self.hidden, self.epochs, True, int(rng.integers(2**32)))
        return draw_for_networks(genuine, rng), networks

    def _rows(self, X: Floats, template: Floats) -> Floats:
        return region_means(self._aligned(X, template), self.regions)
