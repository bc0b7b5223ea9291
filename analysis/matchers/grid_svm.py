"""A two-class SVM whose kernel and cost come from Nakanishi and Maruoka's grid (2020, Table 3)."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator

from analysis.computing.arrays import Bools, Floats, Ints
from analysis.computing.compiled import compiled
from analysis.matchers.examples import evenly, require_finite
from analysis.matchers.smo import optimise, solve

VALUES = np.r_[1:10, 10:100:5, 100:1000:50, 1000:10_001:1000] / 1000
N_DEGREES = 3
# From the simplest: the polynomials, then the RBF kernels from the widest. Costs rise within each.
N_KERNELS = N_DEGREES + VALUES.size
N_CANDIDATES = N_KERNELS * VALUES.size

_NO_SPREAD = 1e-12
_MAX_SEARCHED = 8  # of each class: all that the paper had
_ENOUGH_TO_HALVE = 6  # with fewer, one sample of each class is held out at a time


class GridSvm(BaseEstimator):  # type: ignore[misc]
    """Takes the simplest candidate with the fewest errors in cross-validation.

    Decisions are in units of their spread in training, or costs would set their scale.
    """

    def fit(self, X: Floats, genuine: Bools) -> Self:
        part = _parts(genuine)
        errors = _cross_validate(X[part >= 0], _signs(genuine[part >= 0]), part[part >= 0])
        return self._settle(X, genuine, errors / (part >= 0).sum())

    def peek(self, X: Floats, genuine: Bools, X_test: Floats, genuine_test: Bools) -> Self:
        """Choose by the errors on the test data. Any figure from that data is then optimistic."""
        errors = count_errors(X, _signs(genuine), X_test, _signs(genuine_test))
        return self._settle(X, genuine, errors / genuine_test.size)

    def decision_function(self, X: Floats) -> Floats:
        return _decide(X, self.support_, self.kernel_, self.weights_) + self.intercept_

    def _settle(self, X: Floats, genuine: Bools, error_rates: Floats) -> Self:
        require_finite(X)
        self.kernel_, cost = divmod(int(error_rates.argmin()), VALUES.size)
        self.cost_, self.error_ = float(VALUES[cost]), float(error_rates.min())
        gram = _kernel(*_geometry(X, X), self.kernel_)
        weights, intercept = solve(gram, _signs(genuine), self.cost_)
        self.spread_ = max(float((gram @ weights).std()), _NO_SPREAD)
        self.support_, self.weights_ = X[weights != 0], weights[weights != 0] / self.spread_
        self.intercept_: float = intercept / self.spread_
        return self


def _signs(genuine: Bools) -> Floats:
    return np.where(genuine, 1.0, -1.0)


def _parts(genuine: Bools) -> Ints:
    """The part in which each sample is held out, or -1 if the search does without it.

    Parts are contiguous, since a sample's neighbours in time are too easy to recognise.
    """
    part = np.full(genuine.size, -1)
    classes = np.flatnonzero(genuine), np.flatnonzero(~genuine)
    count = min(_MAX_SEARCHED, *map(len, classes))
    places, n_parts = np.arange(count), 2 if count >= _ENOUGH_TO_HALVE else count
    for rows in classes:
        part[evenly(rows, count)] = places * n_parts // count
    return part


def _cross_validate(X: Floats, signs: Floats, part: Ints) -> Ints:
    if part.max() == 0:  # one sample of a class cannot be held out
        return np.zeros((N_KERNELS, VALUES.size), dtype=np.int64)
    return _search(X, signs, np.arange(part.max() + 1)[:, None] == part, True)


def count_errors(X: Floats, signs: Floats, X_test: Floats, signs_test: Floats) -> Ints:
    """Each candidate's errors on the test samples, of shape (n_kernels, n_costs)."""
    held = np.arange(len(X) + len(X_test)) >= len(X)
    return _search(np.vstack([X, X_test]), np.append(signs, signs_test), held[None], False)


@compiled
def _search(X: Floats, signs: Floats, held_out: Bools, best_only: bool) -> Ints:
    """The errors, summed over the rows of `held_out`. They all share each kernel's matrix.

    With `best_only`, candidates that can no longer beat a simpler one are given up as all wrong.
    """
    errors, fewest = np.zeros((N_KERNELS, VALUES.size), np.int64), signs.size + 1
    products, squares = _geometry(X, X)
    parts = [(np.nonzero(~held)[0], np.nonzero(held)[0]) for held in held_out]
    for kernel in range(N_KERNELS):
        if best_only and not fewest:
            errors[kernel:] = signs.size
            break
        gram, own, stop = _kernel(products, squares, kernel), errors[kernel], VALUES.size
        for train, test in parts:
            while best_only and stop and own[stop - 1] >= fewest:
                own[stop - 1], stop = signs.size, stop - 1
            if stop:
                _follow_costs(gram, signs, train, test, own[:stop])
        fewest = min(fewest, own.min())
    return errors


@compiled
def _follow_costs(gram: Floats, signs: Floats, train: Ints, test: Ints, errors: Ints) -> None:
    """Each cost starts from the last one's solution, scaled, which is often optimal already."""
    inner, outer = np.empty((train.size, train.size)), np.empty((test.size, train.size))
    own, theirs = signs[train], signs[test]
    for column in range(train.size):
        for row in range(train.size):
            inner[row, column] = gram[train[row], train[column]]
        for row in range(test.size):
            outer[row, column] = gram[test[row], train[column]]
    weights, gaps = np.zeros(train.size), own.copy()
    previous, wrong, bounded = VALUES[0], 0, True
    for place in range(errors.size):
        if bounded:  # once no weight reaches the cost, a higher cost changes nothing
            cost = VALUES[place]
            for row in range(train.size):
                at_bound = abs(weights[row]) == previous
                weights[row] = own[row] * cost if at_bound else weights[row] * (cost / previous)
                gaps[row] = own[row] - (own[row] - gaps[row]) * (cost / previous)
            intercept = optimise(inner, own, cost, weights, gaps)
            previous, wrong, bounded = cost, 0, False
            for row in range(train.size):
                bounded |= abs(weights[row]) == cost
            for row in range(test.size):
                decision = intercept
                for column in range(train.size):
                    decision += outer[row, column] * weights[column]
                wrong += (decision > 0) != (theirs[row] > 0)
        errors[place] += wrong


@compiled
def _geometry(A: Floats, B: Floats) -> tuple[Floats, Floats]:
    """Dot products and squared distances."""
    products, squares = np.zeros((len(A), len(B))), np.zeros((len(A), len(B)))
    for row in range(len(A)):
        for column in range(len(B)):
            for axis in range(A.shape[1]):
                products[row, column] += A[row, axis] * B[column, axis]
                squares[row, column] += (A[row, axis] - B[column, axis]) ** 2
    return products, squares


@compiled
def _kernel(products: Floats, squares: Floats, kernel: int) -> Floats:
    gram = np.empty_like(products)
    for row in range(gram.shape[0]):
        for column in range(gram.shape[1]):
            if kernel < N_DEGREES:
                gram[row, column] = (products[row, column] + 1) ** (kernel + 1)
            else:
                gram[row, column] = np.exp(-VALUES[kernel - N_DEGREES] * squares[row, column])
    return gram


def _decide(X: Floats, support: Floats, kernel: int, weights: Floats) -> Floats:
    return np.asarray(_kernel(*_geometry(np.ascontiguousarray(X), support), kernel) @ weights)
