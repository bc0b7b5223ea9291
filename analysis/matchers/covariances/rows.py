"""Some of a study's samples, without a copy of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from analysis.computing.arrays import Bools, Floats, Ints
from analysis.computing.batches import batches
from analysis.features.logarithms import logarithms, parts_of
from analysis.matchers.contract import Run

_COPIED = 2**22  # values at a time


@dataclass(frozen=True)
class Rows:
    """Rows of a table of `logarithms`, of shape (n_samples, n_bands, a row).

    `grams` holds the dot products of all the table's vectors. Each depends on its two samples and
    on no label, so every fit can share them, and none learns from a sample that it was not given.
    """

    table: Floats
    index: Ints
    grams: list[Floats] | None = None
    patched: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # places, rising
    patches: Floats = field(default_factory=lambda: np.empty(0))  # what stands there instead

    @classmethod
    def of(cls, X: "Floats | Rows") -> "Rows":
        """Older galleries hold the covariances themselves."""
        if isinstance(X, Rows):
            return X
        return cls(logarithms(X) if X.ndim == 4 else X, np.arange(len(X)))

    @property
    def n_bands(self) -> int:
        return int(self.table.shape[1])

    @property
    def width(self) -> int:
        """The length of one band's vector."""
        return int(parts_of(self.table).vector.shape[2])

    def __len__(self) -> int:
        return self.index.size

    def __getitem__(self, places: Bools | Ints | slice) -> "Rows":
        chosen = np.arange(len(self))[places]
        patched = np.flatnonzero(np.isin(chosen, self.patched))
        patches = self.patches[self.patched.searchsorted(chosen[patched])]
        return replace(self, index=self.index[chosen], patched=patched, patches=patches)

    def with_grams(self, run: Run) -> "Rows":
        bands = parts_of(self.table).vector.swapaxes(0, 1)
        return replace(self, grams=run([partial(_gram, band) for band in bands]))

    def band(self, band: int) -> Floats:
        if len(self) and not self.patched.size and (np.diff(self.index) == 1).all():
            return self.table[self.index[0] : self.index[-1] + 1, band]  # without a copy
        rows: Floats = self.table[self.index, band]
        if self.patched.size:
            rows[self.patched] = self.patches[:, band]
        return rows

    def vectors(self, band: int) -> Iterator[Floats]:
        """One band's, some rows at a time."""
        for some in batches(len(self), self.width, _COPIED):
            yield parts_of(self[some].band(band)).vector

    def times(self, vectors: Floats, band: int) -> Floats:
        """Dot products, of shape (n_rows, n_vectors)."""
        return np.vstack([own @ vectors.T for own in self.vectors(band)])

    def products(self, other: "Rows", band: int) -> Floats:
        if self.grams is None or self.table is not other.table:
            vectors = parts_of(other.band(band)).vector
            return _gram(vectors) if other is self else self.times(vectors, band)
        found = self.grams[band][np.ix_(self.index, other.index)]
        for a, b, side in ((self, other, found), (other, self, found.T)):
            if a.patched.size:
                side[a.patched] = b.times(parts_of(a.patches[:, band]).vector, band).T
        return found

    def squares(self, band: int) -> Floats:
        return np.concatenate([np.einsum("nk,nk->n", own, own) for own in self.vectors(band)])


def _gram(vectors: Floats) -> Floats:
    return vectors @ vectors.T
