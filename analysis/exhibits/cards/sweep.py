"""The conditions of Yamashita et al. (2020), each evaluated from trials that were cleaned once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import get_args

import numpy as np

from analysis.evaluation.dividing.rounds import Round
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.experiment import Experiment
from analysis.evaluation.scoring.folds import Fold, genuine_probes, pooled_eer, run_fold
from analysis.evaluation.scoring.rates import Rate
from analysis.verifiers.published.correlation_svm import SFREQ, Artifacts, CorrelationSvm, Filter

SWEEP_ORDER = 4
MOST_CARDS = 5

Eers = list[Rate | None]  # with one card, with two, and so on

_CONDITIONS_IN_A_JOB = 65


def conditions(verifier: CorrelationSvm) -> list[CorrelationSvm]:
    """Each filter and artifact removal, with the epoch at each start (C1) and whole (C2)."""
    last = round((verifier.trial - verifier.epoch) * SFREQ)
    epochs = [(start / SFREQ, verifier.epoch) for start in range(0, last + 1, verifier.sweep_step)]
    epochs += [(0.0, verifier.trial)] * (last > 0)
    return [
        replace(verifier, filter=a, filter_order=SWEEP_ORDER, artifacts=b, start=start, epoch=epoch)
        for a, b, (start, epoch) in product(get_args(Filter), get_args(Artifacts), epochs)
    ]


def label(one: CorrelationSvm) -> str:
    whole = one.epoch == one.trial
    return f"{one.filter}–{one.artifacts}–" + ("C2" if whole else f"C1 from {one.start:.3f} s")


def sweep(
    experiment: Experiment, variants: Sequence[CorrelationSvm], most_cards: int = 1
) -> list[Eers]:
    found: dict[int, Eers] = {}
    for cleaning in dict.fromkeys(one.cleaning for one in variants):
        places = [n for n, one in enumerate(variants) if one.cleaning == cleaning]
        trials = experiment.collect(variants[places[0]].trials)
        rounds, size = experiment.plan.rounds(trials), _CONDITIONS_IN_A_JOB
        batches = [
            [variants[n] for n in places[at : at + size]] for at in range(0, len(places), size)
        ]
        jobs = [partial(evaluate_conditions, one, trials, rounds, most_cards) for one in batches]
        eers = [one for batch in experiment.run(jobs, "sweep") for one in batch]
        found |= zip(places, eers, strict=True)
    return [found[n] for n in range(len(variants))]


def evaluate_conditions(
    variants: Sequence[CorrelationSvm], trials: Samples, rounds: list[Round], most_cards: int
) -> list[Eers]:
    found = []
    for one in variants:
        samples = correlated(one, trials)
        folds = [run_fold(one, samples, turn) for turn in rounds]
        found.append(by_number_of_cards(folds, samples, most_cards))
    return found


def correlated(verifier: CorrelationSvm, trials: Samples) -> Samples:
    values = verifier.numbered(trials.kind.tolist(), verifier.correlating(trials.values))
    return replace(trials, values=values)


def by_number_of_cards(folds: list[Fold], samples: Samples, most: int) -> Eers:
    n_trials = genuine_probes(folds)
    return [
        pooled_eer((fold.headline() for fold in joined), max(1, n_trials // count))
        for count, joined in with_more_cards(folds, samples, most).items()
    ]


def with_more_cards(folds: list[Fold], samples: Samples, most: int) -> dict[int, list[Fold]]:
    """Several cards are one probe with their mean confidence, in every combination (§5.2)."""
    kinds, found = np.unique(samples.kind), {1: folds}
    hands = [_hands(fold, samples, kinds) for fold in folds] if most > 1 else []
    for count in range(2, min(most, kinds.size) + 1):
        found[count] = [
            replace(fold, subjects=owners[held], scores=cards[held][:, picked].mean(axis=1))
            for fold, (owners, cards) in zip(folds, hands, strict=True)
            for picked in map(list, combinations(range(min(kinds.size, MOST_CARDS)), count))
            for held in [~np.isnan(cards[:, picked, 0]).any(axis=1)]
        ]
    return found


def _hands(fold: Fold, samples: Samples, kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Owners, and confidences (n_hands, n_kinds, n_enrolled): each person's first showing of each
    card, their second, and so on. A card that a hand lacks is NaN, and a refused one is 0."""
    people, person = np.unique(fold.subjects, return_inverse=True)
    kind = kinds.searchsorted(samples.kind[fold.rows])
    group = person * kinds.size + kind
    order = group.argsort(kind="stable")
    showing = np.empty_like(order)
    showing[order] = np.arange(order.size) - group[order].searchsorted(group[order])
    depth = showing.max(initial=0) + 1
    cards = np.full((people.size * depth, kinds.size, fold.enrolled.size), np.nan)
    cards[person * depth + showing, kind] = np.nan_to_num(fold.scores)
    return people.repeat(depth), cards
