"""One SVM for each person, kind of feature and electrode, and the ways to fuse them."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from scipy.linalg import svd
from sklearn.base import BaseEstimator

from analysis.computing.arrays import Bools, Floats, Strings
from analysis.matchers.examples import draw_examples
from analysis.matchers.grid_svm import GridSvm

Fusion = Literal["vote", "score", "feature"]

_MOST_EXAMPLES = 32


class VotingSvms(BaseEstimator):  # type: ignore[misc]
    """X is (n_samples, n_electrodes, n_features), with kinds of feature `widths` wide in turn.

    The score is the number of votes, the mean decision, or one SVM's on all the features.
    `right` lists the electrodes of the right hemisphere.
    """

    def __init__(
        self,
        widths: tuple[int, ...],
        components: int = 3,
        fusion: Fusion = "vote",
        right: tuple[int, ...] = (),
        random_state: int = 0,
    ) -> None:
        self.widths, self.components, self.fusion = widths, components, fusion
        self.right, self.random_state = right, random_state

    def fit(self, X: Floats, y: Strings) -> Self:
        self.classes_, inputs = np.unique(y), self._fit_inputs(X)
        rng = np.random.default_rng(self.random_state)
        self.juries_ = [_train(inputs, y == person, rng) for person in self.classes_]
        return self

    def decision_function(self, X: Floats) -> Floats:
        inputs = self._inputs(X)
        return np.column_stack([self._fuse(_margins(jury, inputs)) for jury in self.juries_])

    def variants(self, X: Floats) -> dict[object, Floats]:
        """By "votes", "scores", "right", ("electrode", index) and ("best", how many)."""
        if self.fusion == "feature":
            return {}
        inputs, n_electrodes = self._inputs(X), X.shape[1]
        votes, means = np.empty((2, n_electrodes, len(X), self.classes_.size), np.float32)
        for person, jury in enumerate(self.juries_):
            margins = _margins(jury, inputs).reshape(-1, n_electrodes, len(X))
            votes[..., person], means[..., person] = (margins > 0).sum(axis=0), margins.mean(axis=0)
        errors = np.array([[svm.error_ for svm in jury] for jury in self.juries_])
        ranked = errors.reshape(-1, n_electrodes).sum(axis=0).argsort(kind="stable")
        scores: dict[object, Floats] = {"votes": votes.sum(axis=0), "scores": means.mean(axis=0)}
        scores |= {("electrode", index): mean for index, mean in enumerate(means)}
        scores |= {("best", n + 1): best for n, best in enumerate(votes[ranked].cumsum(axis=0))}
        return scores | ({"right": votes[list(self.right)].sum(axis=0)} if self.right else {})

    def judge(self, X: Floats, genuine: Bools, X_test: Floats, peek_at: Bools | None) -> Floats:
        """One person's scores, from these examples alone.

        Given the test samples' classes to `peek_at`, each SVM is chosen by them: optimistic.
        """
        inputs, tests = self._fit_inputs(X), self._inputs(X_test)
        if peek_at is None:
            jury = [GridSvm().fit(one, genuine) for one in inputs]
        else:
            pairs = zip(inputs, tests, strict=True)
            jury = [GridSvm().peek(one, genuine, test, peek_at) for one, test in pairs]
        return self._fuse(_margins(jury, tests))

    def _fuse(self, margins: Floats) -> Floats:
        return np.asarray((margins > 0).sum(0, float) if self.fusion == "vote" else margins.mean(0))

    def _fit_inputs(self, X: Floats) -> list[Floats]:
        self.pcas_ = [_pca(block, self.components) for block in self._blocks(X)]
        # The grid's costs and widths suit a unit scale, and entropies vary by thousandths.
        self.scales_ = [(x.mean(axis=0), np.maximum(x.std(axis=0), 1e-9)) for x in self._reduced(X)]
        return self._inputs(X)

    def _inputs(self, X: Floats) -> list[Floats]:
        """What each of a person's SVMs sees."""
        scaled = [(x - c) / s for x, (c, s) in zip(self._reduced(X), self.scales_, strict=True)]
        if self.fusion == "feature":
            joined = np.hstack(scaled)
            return [joined / np.sqrt(joined.shape[1])]
        return scaled

    def _reduced(self, X: Floats) -> list[Floats]:
        return [
            np.array(block if pca is None else (block - pca[0]) @ pca[1].T, order="C")
            for block, pca in zip(self._blocks(X), self.pcas_, strict=True)
        ]

    def _blocks(self, X: Floats) -> Iterator[Floats]:
        for kind in np.split(X, np.cumsum(self.widths)[:-1], axis=2):
            yield from kind.swapaxes(0, 1)


def _pca(block: Floats, components: int) -> tuple[Floats, Floats] | None:
    """The mean and the axes, unless the block is narrow enough as it is."""
    if block.shape[1] <= components:
        return None
    # scikit-learn's PCA spends longer on checking its input than on this.
    mean = block.mean(axis=0)
    return mean, np.array(svd(block - mean, full_matrices=False)[2][:components])


def _train(inputs: list[Floats], genuine: Bools, rng: np.random.Generator) -> list[GridSvm]:
    """Each SVM has as many impostors as genuine samples, as in the paper, and draws its own."""
    draws = (draw_examples(genuine, rng, most=_MOST_EXAMPLES) for _ in inputs)
    return [GridSvm().fit(X[rows], genuine[rows]) for X, rows in zip(inputs, draws, strict=True)]


def _margins(jury: list[GridSvm], inputs: list[Floats]) -> Floats:
    return np.array([svm.decision_function(X) for svm, X in zip(jury, inputs, strict=True)])
