"""Matching band covariances, whatever a loose electrode or a poor reference does to them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from analysis.computing.arrays import Floats, Ints, Strings
from analysis.computing.batches import batches
from analysis.features.logarithms import exponentials, logarithms, parts_of
from analysis.matchers.contract import Run
from analysis.matchers.covariances.cosines import ByFeatures, InSpan, suits_span
from analysis.matchers.covariances.rows import Rows
from analysis.matchers.whitening import lengths_of
from analysis.signals.eeg import FLAT_VOLTS

# A channel's own power, over what is usual for it and for the probe's other channels.
_SWAMPED = 50
_DEAD_UV2 = (FLAT_VOLTS * 1e6) ** 2
_N_FAULTS = 200  # of each kind
_FAULT_WEIGHT = 0.3  # against the variation that enrolment itself shows
_NEAR = 0.9  # a quantile
_LEAST_AGREEMENT = 0.25  # or a person enrolled from noise would magnify strangers' scores
_AT_A_TIME = 2**22  # values of the probes, or of their cosines


class CovarianceMatcher:
    """X holds `logarithms` of shape (n_samples, n_bands, a row), or the covariances themselves.

    One sitting never shows how the next will differ. So electrode and reference noise are added
    to enrolment samples, and the directions in which they move are whitened away.
    """

    def fit(self, X: Floats | Rows, y: Strings) -> Self:
        samples = self._enrol(Rows.of(X), y)
        self.space_ = _space_for(samples).fit(samples, self.person_, _nuisance(samples))
        return self

    def decision_function(self, X: Floats | Rows) -> Floats:
        """The cosine to the person's mean, averaged with that to their more similar samples.

        It is divided by their own samples' mean cosine, so that one threshold suits everyone.
        """
        probes = Rows.of(X)
        parts = batches(len(probes), max(self.person_.size, probes.width), _AT_A_TIME)
        cosines = (self.space_.cosines(self.repaired(probes[some])) for some in parts)
        return np.vstack([self._scores(some, self.space_.agreement_) for some in cosines])

    def share(self, X: Floats, run: Run) -> Floats | Rows:
        rows = Rows.of(X)
        worth_it = suits_span(max(len(rows), 2 * _N_FAULTS), rows.width)
        return rows.with_grams(run) if worth_it else rows.table

    def fit_scores(self, X: Floats | Rows, y: Strings, probes: Floats | Rows) -> Floats:
        samples = Rows.of(X)
        if not isinstance(space := _space_for(samples), InSpan):
            return self.fit(samples, y).decision_function(probes)
        samples, probes = self._enrol(samples, y), self.repaired(Rows.of(probes))
        cosines = space.fit_cosines(samples, self.person_, _nuisance(samples), probes)
        return self._scores(cosines, space.agreement_)

    def repaired(self, rows: Rows) -> Rows:
        """The worst quarter of the channels at most are interpolated, if they are far off."""
        table = parts_of(rows.table)
        excess = (table.own_log_power[rows.index] - self.usual_).mean(axis=1)
        excess -= np.median(excess, axis=1, keepdims=True)
        dead = table.power[rows.index].sum(axis=1) < _DEAD_UV2
        badness, n_channels = np.where(dead, np.inf, excess / np.log(_SWAMPED)), dead.shape[1]
        patched = np.flatnonzero((badness.max(axis=1) > 1) & (n_channels > 2))
        patches = np.empty((patched.size, *rows.table.shape[1:]))
        for row, patch in zip(patched, patches, strict=True):
            worst = np.argsort(-badness[row])[: max(1, n_channels // 4)]
            bands = exponentials(table.vector[rows.index[row]])
            patch[:] = logarithms(_interpolated(bands, worst[badness[row, worst] > 1], self.mean_))
        return replace(rows, patched=patched, patches=patches)

    def _enrol(self, rows: Rows, y: Strings) -> Rows:
        self.classes_, self.person_ = np.unique(y, return_inverse=True)
        table = parts_of(rows.table)
        self.usual_ = np.median(table.own_log_power[rows.index], axis=0)
        total = np.zeros(table.vector.shape[1:])
        for row in rows.index:
            total += table.vector[row]
        self.mean_ = exponentials(total / len(rows))
        return self.repaired(rows)

    def _scores(self, cosines: Floats, agreement: Floats) -> Floats:
        people = [cosines[self.person_ == k] for k in range(self.classes_.size)]
        to_mean = np.column_stack([own.mean(axis=0) for own in people]) / lengths_of(agreement**2)
        near = np.column_stack([_near(own) for own in people])
        return np.asarray((to_mean + near) / 2 / np.maximum(agreement, _LEAST_AGREEMENT))


def _space_for(samples: Rows) -> ByFeatures | InSpan:
    return InSpan() if suits_span(len(samples) + 2 * _N_FAULTS, samples.width) else ByFeatures()


def _near(cosines: Floats) -> Floats:
    """Each column's quantile. NumPy sorts several times faster than it finds one."""
    ranked, place = np.sort(cosines.T), _NEAR * (len(cosines) - 1)
    below, above = ranked[:, int(place)], ranked[:, int(np.ceil(place))]
    return np.asarray(below + (above - below) * (place % 1))


def _interpolated(bands: Floats, bad: Ints, mean: Floats) -> Floats:
    """The `bad` channels follow the others as they do in the `mean` of everybody."""
    good = np.setdiff1d(range(bands.shape[1]), bad)
    own, usual = bands[:, good[:, None], good], mean[:, good[:, None], good]
    slopes = np.linalg.solve(usual, mean[:, good[:, None], bad]).swapaxes(1, 2)
    mixing = np.zeros((*bands.shape[:2], good.size))
    mixing[:, good], mixing[:, bad] = np.eye(good.size), slopes
    repaired = mixing @ own @ mixing.swapaxes(1, 2)
    unexplained = mean[:, bad[:, None], bad] - slopes @ mean[:, good[:, None], bad]
    gain = np.exp((np.linalg.slogdet(own)[1] - np.linalg.slogdet(usual)[1]) / good.size)
    repaired[:, bad[:, None], bad] += gain[:, None, None] * unexplained
    return np.asarray(repaired)


def _nuisance(samples: Rows) -> Iterator[Floats]:
    """Band by band, how noise of any colour moves some samples.

    It is added to one electrode in half of them, and to all in the rest.
    """
    from analysis.features.rank_one import shifts  # numba is slow to load, and only fits need it

    rng, count = np.random.default_rng(0), 2 * _N_FAULTS
    spoilt = samples[rng.integers(len(samples), size=count)]
    colour = np.linspace(-1.5, 1.5, samples.n_bands)
    strength = np.exp(rng.normal(size=(count, 1)) * colour + rng.normal(size=(count, 1)))
    n_channels, single = parts_of(samples.table).power.shape[2], np.arange(count) < _N_FAULTS
    sources = np.where(single[:, None], np.eye(n_channels)[np.arange(count) % n_channels], 1.0)
    for band in range(samples.n_bands):
        power = parts_of(rows := spoilt.band(band)).power
        usual = np.where(single, 3 * (power * sources).sum(axis=1), np.median(power, axis=1))
        moves = shifts(rows, sources, usual * strength[:, band])
        del rows, power
        moves *= np.sqrt(_FAULT_WEIGHT / _N_FAULTS)
        yield moves
