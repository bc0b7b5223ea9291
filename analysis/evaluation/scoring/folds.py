"""Fitting a verifier in one round, and scoring that round's probes."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analysis.computing.arrays import Floats, Ints, Strings
from analysis.evaluation.dividing.rounds import MIN_SAMPLES, Round, deal
from analysis.evaluation.dividing.samples import Enrolment, Samples
from analysis.evaluation.scoring.rates import Rate, error_curve
from analysis.matchers.contract import HasVariants, Matcher, claim_scores
from analysis.verifiers.base import Verifier

Scores = tuple[Floats, Floats]  # genuine and impostor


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


def run_fold(
    verifier: Verifier,
    samples: Samples,
    turn: Round,
    *,
    threshold: bool = False,
    variants: bool = False,
) -> Fold:
    verifier = replace(verifier, random_state=turn.seed)
    matcher = fit(verifier, samples.values[turn.train], samples.subject[turn.train])
    rows = np.flatnonzero(turn.test)
    usable = samples.usable[rows]

    def fold_of(scores: Floats) -> Fold:
        every = np.full((rows.size, matcher.classes_.size), np.nan)
        every[usable] = scores
        return Fold(turn.left_out, matcher.classes_, rows, samples.subject[rows], every)

    probes = samples.values[rows[usable]]
    fold = fold_of(claim_scores(matcher, probes) if usable.any() else np.full(1, np.nan))
    if variants and usable.any() and isinstance(matcher, HasVariants):
        others = matcher.variants(probes).items()
        fold = replace(fold, variants={key: fold_of(scores).headline() for key, scores in others})
    if threshold:
        fold = _with_threshold(fold, verifier, samples[turn.train])
    return fold


def _with_threshold(fold: Fold, verifier: Verifier, enrolment: Samples) -> Fold:
    """Add the threshold at which the errors balance on held-out enrolment data."""
    rehearsal = rehearse(verifier, enrolment)
    genuine, impostor = pooled(one.headline() for one in rehearsal)
    if not genuine.size or not impostor.size:
        return fold
    threshold = error_curve(genuine, impostor).balanced_threshold
    far, frr = float((impostor >= threshold).mean()), float((genuine < threshold).mean())
    # Two enrolled people can only attack each other, which says nothing of strangers.
    alike = not fold.left_out or any(one.left_out for one in rehearsal)
    return replace(fold, threshold=threshold, far_promised=far if alike else None, frr_promised=frr)


def rehearse(verifier: Verifier, enrolment: Enrolment, least_folds: int = 0) -> list[Fold]:
    """Evaluate within the enrolment, by holding out some people and a part of everyone's EEG."""
    people = np.unique(enrolment.subject).tolist()
    strangers = deal(people, [], max(least_folds, verifier.n_rehearsals), verifier.random_state)
    part, folds = _parts(enrolment, verifier.n_rehearsals), []
    n_parts = max(1, part.max() + 1)
    for inner in range(max(n_parts, len(strangers))):
        left_out = strangers[inner % len(strangers)]
        held = part == inner % n_parts
        tested = held | np.isin(enrolment.subject, left_out)
        if held.any() and np.unique(enrolment.subject[~tested]).size >= 2:
            matcher = fit(verifier, enrolment.values[~tested], enrolment.subject[~tested])
            rows = np.flatnonzero(tested)
            scores = claim_scores(matcher, enrolment.values[rows])
            folds.append(Fold(left_out, matcher.classes_, rows, enrolment.subject[rows], scores))
    return folds


def _parts(enrolment: Enrolment, count: int) -> Ints:
    """The inner fold in which each sample is held out, or -1 for none.

    Whole sessions are held out if a person has several, else whole runs, else stretches of time.
    """
    part = np.full(enrolment.span.size, -1)
    for person in np.unique(enrolment.subject):
        rows = np.flatnonzero(enrolment.subject == person)
        stretches = np.arange(rows.size) * count // rows.size
        for units in (enrolment.session[rows], enrolment.span[rows], stretches):
            candidate = np.unique(units, return_inverse=True)[1] % count
            if rows.size - np.bincount(candidate).max() >= MIN_SAMPLES:
                part[rows] = candidate
                break
    return part
