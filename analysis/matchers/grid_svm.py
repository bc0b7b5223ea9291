"""A two-class SVM whose kernel and cost come from Nakanishi and Maruoka's grid (2020, Table 3)."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator

from analysis.computing.arrays import Bools, Floats, Ints
from analysis.computing.compiled import compiled, inlined
from analysis.computing.lanes import DOUBLES
from analysis.matchers.examples import evenly, require_finite
from analysis.matchers.smo import solve
from analysis.matchers.smo_lanes import Places, add_errors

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
        gram = _similarities(X, X, self.kernel_)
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
    errors, fewest, first = np.zeros((N_KERNELS, VALUES.size), np.int64), signs.size + 1, 0
    products, squares = _geometry(X, X)
    train, test = _listed(held_out, False), _listed(held_out, True)
    # A last sample, of no class and like no other, stands in where a list is short.
    grams, classes = np.zeros((DOUBLES, len(X) + 1, len(X) + 1)), np.zeros(len(X) + 1)
    for row, sign in enumerate(signs):
        classes[row] = sign
    while first < N_KERNELS and (fewest or not best_only):
        # Lanes wait for their slowest, so the polynomials, which take most steps, go by themselves.
        count = min(DOUBLES, N_KERNELS - first) if first else N_DEGREES
        for kernel in range(count):
            _fill_gram(grams[kernel], products, squares, first + kernel)
        own, stop = errors[first : first + count], VALUES.size
        for start in range(0, count * len(train), DOUBLES):
            while best_only and stop and own[:, stop - 1].min() >= fewest:
                own[:, stop - 1], stop = signs.size, stop - 1
            if stop:
                add_errors(own, VALUES[:stop], grams, classes, train, test, start)
        fewest, first = min(fewest, own.min()), first + count
    errors[first:] = signs.size
    return errors


@inlined
def _fill_gram(gram: Floats, products: Floats, squares: Floats, kernel: int) -> None:
    for row in range(len(products)):
        for column in range(row + 1):
            value = _kernel(products[row, column], squares[row, column], kernel)
            gram[row, column] = gram[column, row] = value


@compiled
def _listed(held_out: Bools, held: bool) -> Places:
    """In each row, the samples that are `held` or are not, and then the number of samples."""
    lists, longest = np.full(held_out.shape, held_out.shape[1], np.uintp), 0
    for part, row in enumerate(held_out):
        count = 0
        for sample, is_held in enumerate(row):
            if is_held == held:
                lists[part, count], count = sample, count + 1
        longest = max(longest, count)
    return lists[:, :longest].copy()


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


@inlined
def _kernel(product: float, square: float, kernel: int) -> float:
    if kernel < N_DEGREES:
        return (product + 1) ** (kernel + 1)
    return float(np.exp(-VALUES[kernel - N_DEGREES] * square))


@compiled
def _similarities(A: Floats, B: Floats, kernel: int) -> Floats:
    values, squares = _geometry(A, B)
    for row in range(len(A)):
        for column in range(len(B)):
            values[row, column] = _kernel(values[row, column], squares[row, column], kernel)
    return values


def _decide(X: Floats, support: Floats, kernel: int, weights: Floats) -> Floats:
    return np.asarray(_similarities(np.ascontiguousarray(X), support, kernel) @ weights)
