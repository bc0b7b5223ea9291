"""Cosines between whitened probes and enrolment samples, in which each band counts alike.

That limits the harm of muscle or drift in one band. Both classes here give the same numbers.
"""

from collections.abc import Iterable
from typing import Self

import numpy as np

from analysis.computing.arrays import Floats, Ints
from analysis.features.logarithms import parts_of
from analysis.matchers.covariances.rows import Rows
from analysis.matchers.whitening import Whitening, lengths_of, means_of, shrinkage, unit


def suits_span(n_vectors: int, width: int) -> bool:
    """Whether the dot products of so many vectors are less work than their features."""
    return n_vectors <= 2 * width


class ByFeatures:
    """For many samples of few channels."""

    def fit(self, samples: Rows, person: Ints, nuisance: Iterable[Floats]) -> Self:
        vectors = _joined(samples)
        self.centre_ = means_of(vectors, person).mean(axis=0)
        self.whitening_ = Whitening().fit(vectors, person, np.hstack(list(nuisance)))
        self.examples_ = self._directions(vectors, samples.n_bands)
        self.agreement_ = np.linalg.norm(means_of(self.examples_, person), axis=1)
        return self

    def cosines(self, probes: Rows) -> Floats:
        """Of shape (n_samples, n_probes)."""
        return self.examples_ @ self._directions(_joined(probes), probes.n_bands).T

    def _directions(self, vectors: Floats, n_bands: int) -> Floats:
        bands = self.whitening_.transform(vectors - self.centre_).reshape(len(vectors), n_bands, -1)
        return np.asarray(unit(bands).reshape(vectors.shape) / np.sqrt(n_bands))


class InSpan:
    """For a full cap, whose features far outnumber the samples.

    Whitening adds to a vector only a mix of the *basis*: the enrolment samples and the nuisance.
    So all is done with the weights of those mixes, and with dot products.
    """

    def fit(self, samples: Rows, person: Ints, nuisance: Iterable[Floats]) -> Self:
        self.samples_, self.nuisance_ = samples, list(nuisance)
        self._solve([_gram(samples, *one) for one in enumerate(self.nuisance_)], person, samples)
        return self

    def cosines(self, probes: Rows) -> Floats:
        """Of shape (n_samples, n_probes)."""
        samples, n = self.samples_, len(self.samples_)
        products = [_products(probes, samples, *one) for one in enumerate(self.nuisance_)]
        mixes, moved = self._mixes(products), []
        for band, extra in enumerate(self.nuisance_):
            own = parts_of(samples.band(band)).vector
            added = mixes[:, :n] @ own + mixes[:, n:] @ extra
            moved.append(np.hstack([added @ own.T, added @ extra.T]))
        return self._cosines(probes, products, mixes, moved)

    def fit_cosines(
        self, samples: Rows, person: Ints, nuisance: Iterable[Floats], probes: Rows
    ) -> Floats:
        """Both steps at once, which holds only one band's nuisance at a time."""
        grams, products = [], []
        for band, extra in enumerate(nuisance):
            grams.append(_gram(samples, band, extra))
            products.append(_products(probes, samples, band, extra))
        self._solve(grams, person, samples)
        mixes = self._mixes(products)
        return self._cosines(probes, products, mixes, (mixes @ gram for gram in grams))

    def _solve(self, grams: list[Floats], person: Ints, samples: Rows) -> None:
        n, total = person.size, np.sum(grams, axis=0)
        self.centre_, counts = np.zeros(len(total)), np.bincount(person)
        self.centre_[:n] = 1 / (counts[person] * counts.size)
        self.centre_products_ = self.centre_ @ total
        product = _residual(_residual(total, person).T, person)
        n_features = samples.n_bands * samples.width
        weight, floor = shrinkage(product[:n, :n], product.diagonal()[:n], n_features)
        scale = np.where(np.arange(len(total)) < n, np.sqrt(weight), 1)[:, None]
        variances, axes = np.linalg.eigh(product * scale * scale.T)
        padded = np.maximum(variances, 0) + floor
        # This is the shortening along each axis, over its variance, which may be nothing.
        axes = _residual(axes * scale, person) / np.sqrt(padded + np.sqrt(floor * padded))
        self.whitening_ = axes @ axes.T
        self.examples_ = self._mixes([total[:n]]) + np.eye(n, len(total))
        self.lengths_, squares = np.empty((len(grams), n)), np.zeros(counts.size)
        for gram, lengths in zip(grams, self.lengths_, strict=True):
            seen = self.examples_ @ gram
            lengths[:] = lengths_of(np.einsum("nk,nk->n", seen, self.examples_))
            means = (means_of(rows / lengths[:, None], person) for rows in (seen, self.examples_))
            squares += np.einsum("pk,pk->p", *means)
        self.agreement_ = np.sqrt(np.maximum(squares, 0) / len(grams))

    def _mixes(self, products: list[Floats]) -> Floats:
        """What centring and whitening add to the vectors that have these products."""
        return np.asarray((self.centre_products_ - sum(products)) @ self.whitening_ - self.centre_)

    def _cosines(
        self, probes: Rows, products: list[Floats], mixes: Floats, moved: Iterable[Floats]
    ) -> Floats:
        """`moved` holds the products of the mixes with the basis."""
        cosines = np.zeros((len(self.examples_), len(probes)))
        for band, (before, change) in enumerate(zip(products, moved, strict=True)):
            after = before + change
            squares = probes.squares(band) + np.einsum("nk,nk->n", mixes, before + after)
            cosines += self.examples_ @ after.T / np.outer(self.lengths_[band], lengths_of(squares))
        return cosines / len(products)


def _joined(rows: Rows) -> Floats:
    return np.hstack([parts_of(rows.band(band)).vector for band in range(rows.n_bands)])


def _products(rows: Rows, samples: Rows, band: int, nuisance: Floats) -> Floats:
    return np.hstack([rows.products(samples, band), rows.times(nuisance, band)])


def _gram(samples: Rows, band: int, nuisance: Floats) -> Floats:
    upper = _products(samples, samples, band, nuisance)
    return np.block([[upper], [upper[:, len(samples) :].T, nuisance @ nuisance.T]])


def _residual(rows: Floats, person: Ints) -> Floats:
    """The samples' rows less their person's mean. The nuisance's rows stay."""
    own = rows[: person.size]
    return np.vstack([own - means_of(own, person)[person], rows[person.size :]])
