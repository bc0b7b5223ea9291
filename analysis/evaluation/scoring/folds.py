"""Fitting a verifier in one round, and scoring that round's probes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np

from analysis.computing.arrays import Bools, Floats, Ints, Strings
from analysis.evaluation.dividing.rounds import MIN_SAMPLES, Round, deal
from analysis.evaluation.dividing.samples import Enrolment, Samples
from analysis.evaluation.scoring.rates import Rate, error_curve
from analysis.matchers.contract import HasVariants, Matcher, Run, SharesWork, claim_scores
from analysis.verifiers.base import Verifier

Scores = tuple[Floats, Floats]  # genuine and impostor
_Some = TypeVar("_Some", bound=Enrolment)

_COPIES_IN_A_FIT = 5


@dataclass(frozen=True)
class Fold:
    left_out: tuple[str, ...]
    enrolled: Strings
    rows: Ints  # the samples that were tested
    subjects: Strings  # whose they are
    scores: Floats  # (n_rows, n_enrolled); NaN for a refused probe
    threshold: float | None = None  # also None if enrolment was too short to hold any of it out
    far_promised: float | None = None  # the rates there, in that held-out part
    frr_promised: float | None = None
    variants: dict[Any, Scores] = field(default_factory=dict)

    def headline(self, *, known_too: bool = False) -> Scores:
        """The genuine and the impostor scores. Impostors are unknown attackers, if it has any."""
        own = self.subjects[:, None] == self.enrolled
        unknown = np.isin(self.subjects, self.left_out)
        impostor = self.scores[unknown] if self.left_out and not known_too else self.scores[~own]
        genuine, impostor = (np.nan_to_num(s, nan=-np.inf) for s in (self.scores[own], impostor))
        return genuine, impostor.ravel()


def pooled(parts: Iterable[Scores]) -> Scores:
    genuine, impostor = zip((np.empty(0), np.empty(0)), *parts, strict=True)
    return np.concatenate(genuine), np.concatenate(impostor)


def pooled_eer(parts: Iterable[Scores], n_trials: int) -> Rate | None:
    genuine, impostor = pooled(parts)
    return (
        Rate(error_curve(genuine, impostor).eer, n_trials) if genuine.size * impostor.size else None
    )


def eer_of(folds: list[Fold], *, known_too: bool = False) -> Rate | None:
    return pooled_eer((fold.headline(known_too=known_too) for fold in folds), genuine_probes(folds))


def genuine_probes(folds: list[Fold]) -> int:
    rows = [fold.rows[np.isin(fold.subjects, fold.enrolled)] for fold in folds]
    return np.unique(np.concatenate(rows)).size


def fit(verifier: Verifier, values: Floats, subjects: Strings) -> Matcher:
    return verifier.matcher().fit(values, subjects)


def for_many_fits(verifier: Verifier, samples: _Some, run: Run) -> _Some:
    """The samples, with the work done once that the matcher would repeat in every fit."""
    if isinstance(matcher := verifier.matcher(), SharesWork):
        return replace(samples, values=matcher.share(samples.values, run))
    return samples


def bytes_to_fit(samples: Enrolment) -> float:
    """About the most memory that one fit takes."""
    return _COPIES_IN_A_FIT * samples.values.nbytes


def run_fold(verifier: Verifier, samples: Samples, turn: Round, *, variants: bool = False) -> Fold:
    rows = np.flatnonzero(turn.test)
    usable = samples.usable[rows]
    probes = samples.values[rows[usable]]
    matcher, scores = _fit_and_score(verifier, samples, turn, probes)

    def fold_of(scores: Floats) -> Fold:
        every = np.full((rows.size, matcher.classes_.size), np.nan)
        every[usable] = scores
        return Fold(turn.left_out, matcher.classes_, rows, samples.subject[rows], every)

    fold = fold_of(scores)
    if variants and usable.any() and isinstance(matcher, HasVariants):
        others = matcher.variants(probes).items()
        fold = replace(fold, variants={key: fold_of(scores).headline() for key, scores in others})
    return fold


def _fit_and_score(
    verifier: Verifier, samples: Enrolment, turn: Round, probes: Floats
) -> tuple[Matcher, Floats]:
    verifier = replace(verifier, random_state=turn.seed)
    examples = samples.values[turn.train], samples.subject[turn.train]
    if len(probes) and not isinstance(probes, np.ndarray):
        matcher = verifier.matcher()
        return matcher, cast(SharesWork, matcher).fit_scores(*examples, probes)
    matcher = fit(verifier, *examples)
    return matcher, claim_scores(matcher, probes) if len(probes) else np.full(1, np.nan)


def with_threshold(fold: Fold, rehearsal: Sequence[Fold]) -> Fold:
    """Add the threshold at which the errors balance on held-out enrolment data."""
    genuine, impostor = pooled(one.headline() for one in rehearsal)
    if not genuine.size or not impostor.size:
        return fold
    threshold = error_curve(genuine, impostor).balanced_threshold
    far, frr = float((impostor >= threshold).mean()), float((genuine < threshold).mean())
    # Two enrolled people can only attack each other, which says nothing of strangers.
    alike = not fold.left_out or any(one.left_out for one in rehearsal)
    return replace(fold, threshold=threshold, far_promised=far if alike else None, frr_promised=frr)


def rehearsals(
    verifier: Verifier, samples: Enrolment, enrols: Bools, seed: int, least_folds: int = 0
) -> list[Round]:
    """Rounds within the enrolment, which hold out some people and a part of everyone's EEG."""
    people = np.unique(samples.subject[enrols]).tolist()
    strangers = deal(people, [], max(least_folds, verifier.n_rehearsals), seed)
    part, rounds = _parts(samples, enrols, verifier.n_rehearsals), []
    n_parts = max(1, part.max() + 1)
    for inner in range(max(n_parts, len(strangers))):
        left_out = strangers[inner % len(strangers)]
        held = part == inner % n_parts
        tested = held | (enrols & np.isin(samples.subject, left_out))
        if held.any() and np.unique(samples.subject[enrols & ~tested]).size >= 2:
            rounds.append(Round(enrols & ~tested, tested, left_out, seed))
    return rounds


def rehearse(verifier: Verifier, samples: Enrolment, turn: Round) -> Fold:
    rows = np.flatnonzero(turn.test)
    matcher, scores = _fit_and_score(verifier, samples, turn, samples.values[rows])
    return Fold(turn.left_out, matcher.classes_, rows, samples.subject[rows], scores)


def _parts(enrolment: Enrolment, among: Bools, count: int) -> Ints:
    """The inner fold in which each sample is held out, or -1 for none.

    Whole sessions are held out if a person has several, else whole runs, else stretches of time.
    """
    part = np.full(enrolment.span.size, -1)
    for person in np.unique(enrolment.subject[among]):
        rows = np.flatnonzero(among & (enrolment.subject == person))
        stretches = np.arange(rows.size) * count // rows.size
        for units in (enrolment.session[rows], enrolment.span[rows], stretches):
            candidate = np.unique(units, return_inverse=True)[1] % count
            if rows.size - np.bincount(candidate).max() >= MIN_SAMPLES:
                part[rows] = candidate
                break
    return part
