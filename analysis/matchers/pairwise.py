"""One RBF SVM for each pair of people, coupled into a confidence ratio for each person."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator

from analysis.computing.arrays import Floats, Ints, Strings
from analysis.computing.compiled import compiled
from analysis.matchers.examples import require_finite
from analysis.matchers.smo import solve

POOLED = -2  # in place of a stimulus's number

_SURE = 1e-7  # no pair's probability comes nearer to 0 or 1
_SETTLED = 1e-5
_MAX_ROUNDS = 200


class PairwiseSvms(BaseEstimator):  # type: ignore[misc]
    """An SVM for each pair of people, on features scaled to 0–1. A sample's scores sum to one."""

    def __init__(self, gamma: float = 1.0, cost: float = 1.0) -> None:
        self.gamma, self.cost = gamma, cost

    def fit(self, X: Floats, y: Strings) -> Self:
        require_finite(X)
        self.classes_, person = np.unique(y, return_inverse=True)
        self.lowest_, self.range_ = X.min(axis=0), np.maximum(np.ptp(X, axis=0), 1e-12)
        self.samples_ = self._scaled(X[person.argsort(kind="stable")])
        self.edges_ = np.append(0, np.bincount(person).cumsum())
        self.weights_, self.sigmoids_ = _fit_pairs(self.samples_, self.edges_, self.cost)
        return self

    def decision_function(self, X: Floats) -> Floats:
        return _confidences(
            self._scaled(X), self.samples_, self.edges_, self.weights_, self.sigmoids_
        )

    def _scaled(self, X: Floats) -> Floats:
        """Scale the features, with γ included, so that the kernel is exp(-distance²)."""
        return np.array((X - self.lowest_) * (np.sqrt(self.gamma) / self.range_), order="C")


class PerStimulus(BaseEstimator):  # type: ignore[misc]
    """X's first column numbers the stimulus, and each stimulus has its own `PairwiseSvms`.

    One that is POOLED, or that somebody's enrolment lacks, is judged by a model of all the stimuli.
    """

    def __init__(self, gamma: float = 1.0, cost: float = 1.0) -> None:
        self.gamma, self.cost = gamma, cost

    def fit(self, X: Floats, y: Strings) -> Self:
        self.classes_, person = np.unique(y, return_inverse=True)
        self.models_: dict[float, PairwiseSvms] = {}
        for stimulus in np.unique(X[:, 0]).tolist():
            rows = (X[:, 0] == stimulus) | (stimulus == POOLED)
            if np.bincount(person[rows], minlength=self.classes_.size).all():
                self.models_[stimulus] = self._fit(X[rows], y[rows])
        # The model of all is the dearest, so it is fitted only where it is needed.
        self.enrolment_ = X, y
        return self

    def decision_function(self, X: Floats) -> Floats:
        scores, left = np.empty((len(X), self.classes_.size)), np.ones(len(X), dtype=bool)
        for stimulus, model in self.models_.items():
            if (rows := X[:, 0] == stimulus).any():
                scores[rows], left[rows] = model.decision_function(X[rows, 1:]), False
        if left.any():
            of_all = self.models_.get(POOLED) or self._fit(*self.enrolment_)
            scores[left] = of_all.decision_function(X[left, 1:])
        return scores

    def finish(self) -> None:
        """Fit the model of all now, so that no decision has to."""
        self.models_[POOLED] = self.models_.get(POOLED) or self._fit(*self.enrolment_)
        del self.enrolment_

    def _fit(self, X: Floats, y: Strings) -> PairwiseSvms:
        return PairwiseSvms(self.gamma, self.cost).fit(X[:, 1:], y)


@compiled
def _fit_pairs(X: Floats, edges: Ints, cost: float) -> tuple[Floats, Floats]:
    """Each sample's weight against each other person, and each pair's slope and offset."""
    n_people = edges.size - 1
    weights, sigmoids = np.zeros((len(X), n_people)), np.zeros((n_people, n_people, 2))
    norms = (X**2).sum(axis=1)
    # What lies within one person is the same in each of their pairs.
    within = [
        _kernel(X, norms, edges[a], edges[a + 1], edges[a], edges[a + 1]) for a in range(n_people)
    ]
    for a in range(n_people - 1):
        across = _kernel(X, norms, edges[a], edges[a + 1], edges[a + 1], len(X))
        for b in range(a + 1, n_people):
            n_first, skipped = len(within[a]), edges[b] - edges[a + 1]
            gram = _joined(within[a], within[b], across, skipped)
            size, signs = len(gram), np.ones(len(gram))
            signs[n_first:] = -1
            found, intercept = solve(gram, signs, cost)
            for row in range(n_first):
                weights[edges[a] + row, b] = found[row]
            for row in range(n_first, size):
                weights[edges[b] + row - n_first, a] = found[row]
            slope, offset = fit_sigmoid(gram @ found + intercept, n_first)
            sigmoids[a, b, 0], sigmoids[a, b, 1] = slope, offset + slope * intercept
    return weights, sigmoids


@compiled
def _kernel(X: Floats, norms: Floats, top: int, bottom: int, left: int, right: int) -> Floats:
    """The kernel between two ranges of rows. `norms` are the rows' squared lengths."""
    kernel = X[top:bottom] @ X[left:right].T
    for row, down in enumerate(norms[top:bottom]):
        for column, along in enumerate(norms[left:right]):
            kernel[row, column] = np.exp(2 * kernel[row, column] - down - along)
    return kernel


@compiled
def _joined(first: Floats, second: Floats, across: Floats, skipped: int) -> Floats:
    """A pair's Gram matrix. The second person's columns in `across` come after `skipped`."""
    split = len(first)
    gram = np.empty((split + len(second), split + len(second)))
    for row in range(split):
        for column in range(split):
            gram[row, column] = first[row, column]
    for row in range(len(second)):
        for column in range(len(second)):
            gram[split + row, split + column] = second[row, column]
        for column in range(split):
            gram[split + row, column] = gram[column, split + row] = across[column, skipped + row]
    return gram


@compiled
def fit_sigmoid(decisions: Floats, n_first: int) -> tuple[float, float]:
    """Platt's: the log odds of the first class are slope × decision + offset."""
    n_second = decisions.size - n_first
    slope, offset = 0.0, np.log((n_first + 1) / (n_second + 1))
    for _ in range(_MAX_ROUNDS):
        by_slope = by_offset = mixed = 0.0
        bend_slope = bend_offset = 1e-12
        for row in range(decisions.size):
            target = (n_first + 1) / (n_first + 2) if row < n_first else 1 / (n_second + 2)
            decision = decisions[row]
            chance = 1 / (1 + np.exp(-slope * decision - offset))
            by_slope += (target - chance) * decision
            by_offset += target - chance
            bend = chance * (1 - chance)
            bend_slope += bend * decision**2
            mixed += bend * decision
            bend_offset += bend
        if abs(by_slope) + abs(by_offset) < _SETTLED:
            break
        determinant = bend_slope * bend_offset - mixed**2
        slope_step = (bend_offset * by_slope - mixed * by_offset) / determinant
        offset_step = (bend_slope * by_offset - mixed * by_slope) / determinant
        reach = 2.0  # Newton's step is trusted only while it moves no log odds further
        for decision in decisions:
            reach = max(reach, abs(slope_step * decision + offset_step))
        slope, offset = slope + 2 * slope_step / reach, offset + 2 * offset_step / reach
    return slope, offset


@compiled
def couple(wins: Floats) -> Floats:
    """The probabilities nearest, by Kullback-Leibler divergence, to those of the pairs.

    `wins[a, b]` is the probability of a against b, times the pair's weight. This is Hastie and
    Tibshirani's problem (1998); Newman's iteration (2023) solves it in far fewer rounds.
    """
    size = len(wins)
    losses, shares, inverse = wins.T.copy(), np.ones(size), np.empty(size)
    for a in range(size):  # this start is exact if the pairs agree
        for b in range(size):
            shares[a] += losses[a, b] / wins[a, b] if a != b else 0
        shares[a] = 1 / shares[a]
    for _ in range(_MAX_ROUNDS):
        change = 0.0
        for a in range(size):
            for b in range(size):
                inverse[b] = 1 / (shares[a] + shares[b])
            won = lost = 0.0
            for b in range(size):
                won += wins[a, b] * shares[b] * inverse[b]
                lost += losses[a, b] * inverse[b]
            change = max(change, abs(won / lost / shares[a] - 1))
            shares[a] = won / lost
        if change < _SETTLED:
            break
    shares /= shares.sum()
    return shares


@compiled
def _confidences(
    X: Floats, samples: Floats, edges: Ints, weights: Floats, sigmoids: Floats
) -> Floats:
    n_people = edges.size - 1
    scores, norms = np.empty((len(X), n_people)), (samples**2).sum(axis=1)
    sums, wins = np.empty((n_people, n_people)), np.zeros((n_people, n_people))
    for probe in range(len(X)):
        products, norm = samples @ X[probe], X[probe] @ X[probe]
        sums[:] = 0
        for a in range(n_people):
            for row in range(edges[a], edges[a + 1]):
                kernel = np.exp(min(0.0, 2 * products[row] - norms[row] - norm))
                for b in range(n_people):
                    sums[a, b] += kernel * weights[row, b]
        for a in range(n_people):
            for b in range(a + 1, n_people):
                odds = sigmoids[a, b, 0] * (sums[a, b] + sums[b, a]) + sigmoids[a, b, 1]
                chance = min(max(1 / (1 + np.exp(-odds)), _SURE), 1 - _SURE)
                weight = edges[a + 1] - edges[a] + edges[b + 1] - edges[b]
                wins[a, b], wins[b, a] = weight * chance, weight * (1 - chance)
        scores[probe] = couple(wins)
    return scores
