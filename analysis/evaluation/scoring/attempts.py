"""Every claim of identity that the folds scored."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.computing.arrays import Bools, Floats, Strings
from analysis.evaluation.scoring.folds import Fold, Scores

_Numbers = NDArray[np.int32]  # a large study has millions of attempts


@dataclass(frozen=True)
class Attempts:
    """One row for each probe, person claimed and fold."""

    people: Strings
    fold: _Numbers
    probe: _Numbers  # a row of the samples
    subject: _Numbers  # a place in `people`, as is the next
    claimed: _Numbers
    unknown: Bools  # the subject was left out of this fold's training
    score: Floats
    accepted: Bools  # at the fold's threshold

    @property
    def genuine(self) -> Bools:
        return np.asarray(self.subject == self.claimed)

    @property
    def known(self) -> Bools:
        return ~self.genuine & ~self.unknown

    @property
    def headline_attacks(self) -> Bools:
        """Unknown attackers, unless the study or the paper's sampling has none."""
        return self.unknown if self.unknown.any() else self.known

    @property
    def headline(self) -> Scores:
        return self.score[self.genuine], self.score[self.headline_attacks]


def list_attempts(folds: Sequence[Fold], subjects: Strings) -> Attempts:
    """The attempts, if the samples belong to `subjects`."""
    people = np.unique(np.concatenate([subjects, *(fold.enrolled for fold in folds)]))
    lowest = np.floor(min(np.nanmin(fold.scores, initial=0) for fold in folds)) - 1
    parts = []
    for number, fold in enumerate(folds):
        theirs = subjects[fold.rows]
        left_out = np.isin(theirs, fold.left_out)
        taking_part = left_out | np.isin(theirs, fold.enrolled)
        score, width = fold.scores[taking_part].ravel(), fold.enrolled.size
        claimed = np.searchsorted(people, fold.enrolled).astype(np.int32)
        parts.append(
            (
                np.full(score.size, number, np.int32),
                fold.rows[taking_part].astype(np.int32).repeat(width),
                np.searchsorted(people, theirs[taking_part]).astype(np.int32).repeat(width),
                np.tile(claimed, taking_part.sum()),
                left_out[taking_part].repeat(width),
                np.nan_to_num(score, nan=lowest),
                score >= (np.inf if fold.threshold is None else fold.threshold),
            )
        )
    return Attempts(people, *(np.concatenate(column) for column in zip(*parts, strict=True)))
