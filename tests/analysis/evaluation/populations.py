"""Populations whose EER is known, and the attempts of studies that are drawn from them."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from analysis.evaluation.dividing.rounds import N_FOLDS, deal
from analysis.evaluation.scoring.attempts import list_attempts
from analysis.evaluation.scoring.folds import Fold
from analysis.evaluation.scoring.rates import error_curve


@dataclass(frozen=True)
class Population:
    """Scores have an SD of 1 from probe to probe, and an impostor's lie around 0."""

    usual: float  # a person's mean genuine score
    spread: float = 0.3  # of that mean, between people
    unusual_share: float = 0.0
    unusual: float = 0.0  # the mean of that share
    likeness: float = 0.3  # the SD between pairs of an attacker and a person claimed
    wolf_share: float = 0.0  # attackers who score like the person claimed
    n_probes: tuple[int, int] = (20, 20)  # the fewest and the most of one person

    def people(self, count, rng):
        """Each one's mean genuine score, mean score as an attacker, and number of probes."""
        own = np.where(rng.random(count) < self.unusual_share, self.unusual, self.usual)
        attacking = self.usual * (rng.random(count) < self.wolf_share)
        n_probes = rng.integers(*self.n_probes, count, endpoint=True)
        return own + rng.normal(0, self.spread, count), attacking, n_probes

    def study(self, n_people, rng):
        """Its attempts, in our four folds."""
        own, attacking, n_probes = self.people(n_people, rng)
        means = attacking[:, None] + rng.normal(0, self.likeness, (n_people, n_people))
        np.fill_diagonal(means, own)
        names, person = np.arange(n_people).astype(str), np.arange(n_people).repeat(n_probes)
        scores = means[person] + rng.normal(size=(person.size, n_people))
        folds, rows = [], np.arange(person.size)
        for out in deal(names.tolist(), [], N_FOLDS, 0):
            kept = ~np.isin(names, out)
            folds.append(Fold(out, names[kept], rows, names[person], scores[:, kept]))
        return list_attempts(folds, names[person])


@cache
def true_eer(population):
    rng, count = np.random.default_rng(0), 400_000
    own, attacking, _ = population.people(count, rng)
    impostor = attacking + rng.normal(0, np.hypot(1, population.likeness), count)
    return error_curve(own + rng.normal(size=count), impostor).eer


POPULATIONS = {
    "all alike, and easy": Population(usual=4.5),
    "all alike, and middling": Population(usual=1.8),
    "nobody can be told apart": Population(usual=0, spread=0),
    "from easy to hard": Population(usual=3.5, spread=1.5),
    "1 in 20 is hard": Population(usual=6, unusual_share=0.05),
    "1 in 10 is hard": Population(usual=6, unusual_share=0.1),
    "1 in 3 is hard": Population(usual=6, unusual_share=1 / 3),
    "1 in 7 is always refused": Population(usual=6, unusual_share=1 / 7, unusual=-20),
    "1 in 5 is easy, the rest hard": Population(usual=0, unusual_share=0.2, unusual=6),
    "1 in 10 passes for anyone": Population(usual=6, wolf_share=0.1),
    "some pairs are alike": Population(usual=5, likeness=2),
    "1 in 10 is hard; 2 probes each": Population(usual=4, unusual_share=0.1, n_probes=(2, 2)),
    "1 in 10 is hard; 2 to 60 probes": Population(usual=6, unusual_share=0.1, n_probes=(2, 60)),
}
