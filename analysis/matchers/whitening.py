"""Whitening by the shrunk within-person covariance. It needs NumPy alone, so it loads quickly."""

from typing import Self

import numpy as np

from analysis.computing.arrays import Floats, Ints

# Two samples of a person give mirror-image residuals, from which Ledoit-Wolf sees no uncertainty.
_MIN_SHRINKAGE = 0.01
_MIN_VARIANCE = 1e-9  # of standardised features


class Whitening:
    def fit(self, X: Floats, person: Ints, nuisance: Floats | None = None) -> Self:
        """The outer products of the rows of `nuisance` are added to that covariance."""
        residuals, n = X - means_of(X, person)[person], len(X)
        squares, extra = (residuals**2).sum(axis=1), X[:0] if nuisance is None else nuisance
        # Of the two Gram matrices, the smaller is decomposed.
        if few := n + len(extra) < X.shape[1]:
            rows = np.vstack([residuals, extra])
            product = rows @ rows.T
            weight, floor = shrinkage(product[:n, :n], squares, X.shape[1])
            for side in (rows, product, product.T):
                side[:n] *= np.sqrt(weight)
        else:
            product = residuals.T @ residuals
            weight, floor = shrinkage(product, squares, X.shape[1])
            product = weight * product + extra.T @ extra
        variances, axes = np.linalg.eigh(product)
        kept = variances > 1e-12 * variances[-1]
        variances, axes = variances[kept], axes[:, kept].T
        self.axes_ = axes / np.sqrt(variances)[:, None] @ rows if few else axes
        self.shortening_ = 1 - np.sqrt(floor / (variances + floor))
        return self

    def transform(self, X: Floats) -> Floats:
        return np.asarray(X - (X @ self.axes_.T * self.shortening_) @ self.axes_)


def shrinkage(product: Floats, squares: Floats, n_features: int) -> tuple[float, float]:
    """The weight of each residual's outer product, and the variance added in every direction.

    It is Ledoit and Wolf's estimate, from either Gram matrix and the residuals' squared lengths.
    """
    squared_norm, trace = (product**2).sum() / squares.size**2, squares.mean()
    from_target = squared_norm - trace**2 / n_features
    uncertainty = ((squares**2).mean() - squared_norm) / squares.size
    share = np.clip(uncertainty / from_target, _MIN_SHRINKAGE, 1) if from_target > 0 else 1.0
    return float((1 - share) / squares.size), max(float(share * trace / n_features), _MIN_VARIANCE)


def means_of(X: Floats, person: Ints) -> Floats:
    return np.array([X[person == k].mean(axis=0) for k in range(person.max() + 1)])


def lengths_of(squares: Floats) -> Floats:
    """What to divide by for a length of one. A vector of nothing stays as it is."""
    return np.sqrt(np.where(squares > 5e-30, squares, 1))


def unit(X: Floats) -> Floats:
    """Scaled to a length of one along the last axis."""
    return X / lengths_of(np.einsum("...k,...k", X, X))[..., None]
