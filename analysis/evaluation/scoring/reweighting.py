"""A study's errors, had each of its people counted more or less (the Bayesian bootstrap)."""

from dataclasses import dataclass

import numpy as np

from analysis.computing.arrays import Floats, Ints
from analysis.evaluation.scoring.attempts import Attempts
from analysis.evaluation.scoring.rates import error_curve

N_DRAWS = 1000

_N_THRESHOLDS = 100


@dataclass(frozen=True)
class Curves:
    """A row for each draw of the weights, and a column for each threshold."""

    far: Floats
    frr: Floats

    @property
    def eers(self) -> Floats:
        rows, excess = np.arange(len(self.far)), self.frr - self.far
        after = np.maximum((excess >= 0).argmax(axis=1), 1)
        below, above = excess[rows, after - 1], excess[rows, after]
        share = -below / np.maximum(above - below, 1e-12)
        return np.asarray((1 - share) * self.far[rows, after - 1] + share * self.far[rows, after])


def reweighted(attempts: Attempts, seed: int) -> Curves:
    """Draw error curves with random weights for the people. One seed gives the same weights."""
    genuine, attack, size = attempts.genuine, attempts.headline_attacks, attempts.people.size
    weights = np.random.default_rng(seed).exponential(size=(N_DRAWS, size))
    thresholds = _thresholds(attempts)
    passed = thresholds.searchsorted(attempts.score, "right")

    def below(rows: Ints, weights: Floats) -> Floats:
        """The weight of these attempts under each threshold, by the person claimed."""
        cells = attempts.claimed[rows].astype(np.intp) * thresholds.size + passed[rows]
        counts = np.bincount(cells, minlength=size * thresholds.size).reshape(size, -1)
        return np.asarray(weights @ counts.cumsum(axis=1))

    attacks = np.flatnonzero(attack)
    attacker = attempts.subject[attacks]
    refused = below(np.flatnonzero(genuine), weights)
    stopped = np.zeros_like(refused)
    for person in np.unique(attacker):
        stopped += below(attacks[attacker == person], weights * weights[:, [person]])
    return Curves(far=1 - stopped / stopped[:, -1:], frr=refused / refused[:, -1:])


def _thresholds(attempts: Attempts) -> Floats:
    """Thresholds in even steps of the error rates, from accepting all to accepting none."""
    curve = error_curve(*attempts.headline)
    steps = (curve.frr - curve.far).searchsorted(np.linspace(-1, 1, _N_THRESHOLDS))
    # With the one before it, a step that many tied scores make stays as steep as it is.
    return np.asarray(
        curve.thresholds[np.unique(np.clip([steps - 1, steps], 0, curve.far.size - 1))]
    )
