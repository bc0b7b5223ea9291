"""An experiment's headline configuration, evaluated."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from analysis.errors import CannotRunError
from analysis.evaluation.chance import chance_eers
from analysis.evaluation.dividing.rounds import Round
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.experiment import Experiment
from analysis.evaluation.liveness import Liveness, measure_liveness
from analysis.evaluation.scoring.attempts import Attempts, list_attempts
from analysis.evaluation.scoring.folds import (
    Fold,
    bytes_to_fit,
    for_many_fits,
    genuine_probes,
    pooled_eer,
    rehearsals,
    rehearse,
    run_fold,
    with_threshold,
)
from analysis.evaluation.scoring.identification import Identification, identify
from analysis.evaluation.scoring.rates import Rate
from analysis.evaluation.scoring.uncertainty import (
    Precision,
    for_people_like_these,
    for_this_person,
)
from analysis.verifiers.coded_response import CodedResponse

# A rehearsal inside a fold enrols half of the study. Models that train against the other people
# score quite differently when they have met fewer than four.
_PEOPLE_FOR_A_PROMISE = 10


@dataclass(frozen=True)
class Evaluation:
    experiment: Experiment
    samples: Samples
    enrolled: list[str]
    attackers_only: list[str]
    folds: list[Fold]
    attempts: Attempts
    precision: Precision
    identification: Identification
    variants: dict[Any, Rate | None]  # the EERs of the matcher's other ways to score
    chance_eers: list[float]
    notes: list[str]
    liveness: Liveness | None = None


def evaluate(experiment: Experiment, *, permutations: int) -> Evaluation:
    verifier, plan = experiment.verifier, experiment.plan
    samples = experiment.collect(verifier.features, "features")
    rounds = plan.rounds(samples)
    folds, closed = _run(experiment, samples, rounds)
    attempts = list_attempts(folds, samples.subject)
    if not attempts.genuine.any() or attempts.genuine.all():
        raise CannotRunError("No probe is left to test with. Record longer runs.")

    enrolled = np.unique(np.concatenate([one.enrolled for one in folds])).tolist()
    tested = np.any([turn.test for turn in rounds], axis=0)
    attackers = np.setdiff1d(samples.subject[tested], enrolled).tolist()
    notes = experiment.notes + _shortfalls(experiment, samples, tested, attackers)
    if len(enrolled) < _PEOPLE_FOR_A_PROMISE:
        notes.append(
            f"With fewer than {_PEOPLE_FOR_A_PROMISE} people enrolled, the threshold is set on "
            "very few, so the error rates that are met can be far above those promised."
        )
    chance = []
    if permutations and np.unique(samples.subject[tested]).size < 2:
        notes.append("One person's probes cannot be shuffled, so there is no chance level.")
    elif permutations:
        chance = chance_eers(experiment, samples, folds, permutations)
        if plan.resampling and np.unique(samples.span).size == np.unique(samples.subject).size:
            notes.append(
                "Everyone has one recording, so shuffling only renames people, and chance is as "
                "good as the result. It takes a second run to tell a person from a recording."
            )
    precision = for_this_person if experiment.setting.focus else for_people_like_these
    coded = isinstance(verifier, CodedResponse)
    return Evaluation(
        experiment=experiment,
        samples=samples,
        enrolled=enrolled,
        attackers_only=attackers,
        folds=[replace(one, variants={}) for one in folds],
        attempts=attempts,
        precision=precision(attempts, plan.seed),
        identification=identify(closed or folds),
        variants=variant_eers(folds),
        chance_eers=chance,
        notes=notes,
        liveness=measure_liveness(experiment, samples) if coded else None,
    )


def _run(
    experiment: Experiment, samples: Samples, rounds: list[Round]
) -> tuple[list[Fold], list[Fold]]:
    """The folds with their thresholds, and those for identification. Each fit is one job."""
    verifier, plan = experiment.verifier, experiment.plan
    shared = for_many_fits(verifier, samples, partial(experiment.run, stage="products"))
    closed = [] if plan.resampling else plan.closed_rounds(samples)
    inner = [rehearsals(verifier, samples, turn.train, turn.seed) for turn in rounds]
    jobs = [partial(run_fold, verifier, shared, turn, variants=True) for turn in rounds]
    jobs += [partial(run_fold, verifier, shared, turn) for turn in closed]
    # The short jobs come last, so that no core waits long for another at the end.
    jobs += [partial(rehearse, verifier, shared, turn) for turns in inner for turn in turns]
    done = iter(experiment.run(jobs, "folds", bytes_to_fit(samples)))
    folds, identifying, *rehearsed = (list(islice(done, len(n))) for n in (rounds, closed, *inner))
    return list(map(with_threshold, folds, rehearsed)), identifying


def variant_eers(folds: list[Fold]) -> dict[Any, Rate | None]:
    n_trials, scored = genuine_probes(folds), [fold.variants for fold in folds if fold.variants]
    keys = scored[0] if scored else ()
    return {key: pooled_eer((one[key] for one in scored), n_trials) for key in keys}


def _shortfalls(
    experiment: Experiment, samples: Samples, tested: np.ndarray, attackers: list[str]
) -> list[str]:
    notes, split = [], experiment.split
    if attackers:
        why = (
            "as the paper's intruders" if experiment.plan.resampling else "with too little to enrol"
        )
        notes.append(f"Attackers only, {why}: {', '.join(attackers)}.")
    expected = {span.subject for span in split.probes or split.enrolment}
    if silent := sorted(expected - set(samples.subject[tested])):
        notes.append(f"Too little EEG to be tested: {', '.join(silent)}.")
    if count := int((~samples.usable & samples.enrols & ~tested).sum()):
        notes.append(f"Enrolment samples left out for flat, lost or noisy signal: {count}.")
    if count := int((~samples.usable & tested).sum()):
        notes.append(
            f"Probes refused for flat, lost or noisy signal, with the lowest score: {count}."
        )
    return notes
