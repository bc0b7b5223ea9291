"""Who of the enrolled people is it? Tied people share a rank's credit, as a fair coin would."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.computing.arrays import Floats, Strings
from analysis.evaluation.scoring.folds import Fold, genuine_probes
from analysis.evaluation.scoring.rates import Rate


@dataclass(frozen=True)
class Identification:
    people: Strings
    cmc: Floats  # the share of probes whose owner is among the best 1, 2, ...
    confusion: Floats  # probes by owner (rows) and best match (columns); refused ones have none
    n_probes: int

    @property
    def rank1(self) -> Rate:
        return Rate(float(self.cmc[0]), self.n_probes)


def identify(folds: Sequence[Fold]) -> Identification:
    """Rank the enrolled people for each probe. A refused probe is missed at every rank."""
    people = np.unique(np.concatenate([fold.enrolled for fold in folds]))
    ranks, total = np.arange(1, people.size + 1), 0
    found, confusion = np.zeros(people.size), np.zeros((people.size, people.size))
    for fold in folds:
        enrolled = np.isin(fold.subjects, fold.enrolled)
        scored = enrolled & ~np.isnan(fold.scores).any(axis=1)
        scores, subjects = fold.scores[scored], fold.subjects[scored]
        own = scores[subjects[:, None] == fold.enrolled][:, None]
        better, tied = (scores > own).sum(axis=1)[:, None], (scores == own).sum(axis=1)[:, None]
        found += np.clip((ranks - better) / tied, 0, 1).sum(axis=0)
        best = scores == scores.max(axis=1, keepdims=True)
        cells = people.searchsorted(subjects)[:, None], people.searchsorted(fold.enrolled)
        np.add.at(confusion, cells, best / best.sum(axis=1, keepdims=True))
        total += int(enrolled.sum())
    return Identification(people, found / total, confusion, genuine_probes(list(folds)))
