"""The ultrasound paper's own sampling: for each person, as many impostors as genuine samples.

Half of each class trains that person's models and the rest tests, again and again at random.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from analysis.computing.arrays import Bools, Floats
from analysis.evaluation.dividing.rounds import MIN_SAMPLES
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.scoring.folds import Scores, pooled_eer
from analysis.evaluation.scoring.rates import Rate
from analysis.exhibits.kinds import Cell, Optimistic, Section, Table
from analysis.matchers.contract import claim_scores
from analysis.matchers.voting import VotingSvms
from analysis.verifiers.base import Verifier
from analysis.verifiers.papers import Halves

_Reading = Callable[[Samples, str], Bools]

_MOST_EXAMPLES = 16  # of each class, which is twice what the paper had


def _others(samples: Samples, person: str) -> Bools:
    return np.asarray(samples.subject != person)


def _literal(samples: Samples, person: str) -> Bools:
    return np.asarray((samples.subject == person) & (samples.kind == "unrelated"))


def _attack(samples: Samples, person: str) -> Bools:
    return np.asarray((samples.subject != person) & (samples.owner == person))


_READINGS: dict[str, _Reading] = {
    "Other people, whatever they heard": _others,
    "The same person, hearing another's piece": _literal,
    "Another person, hearing this person's piece": _attack,
}


def impostor_readings(evaluations: Mapping[str, Evaluation]) -> Section:
    section, rows = Section(), list[list[Cell]]()
    for name, evaluation in evaluations.items():
        voting = isinstance(evaluation.experiment.verifier.matcher(), VotingSvms)
        for words, reading in _READINGS.items():
            leak_free = _eer(evaluation, reading, peek=False)
            peeked = _eer(evaluation, reading, peek=True) if voting and leak_free else None
            rows.append([name, words, leak_free, peeked])
            if reading is _others and leak_free and peeked:
                how = "each SVM's kernel and cost chosen on its test samples"
                section.optimistic[name] = Optimistic(peeked, leak_free, how)
    caption = (
        "The genuine samples are the personal piece, where there is one. The paper's impostors can "
        "be read as the second row or as the third. It does not say which data its grid search "
        "used; a search on the test samples reaches about 0% even on pure noise. n/a: the study "
        "has too few such presentations, or the verifier has no search."
    )
    columns = ["Verifier", "Impostors", "EER, leak-free", "EER, optimistic"]
    section.exhibits.append(
        Table("ultrasound-impostors", "Who is the impostor?", caption, columns, rows)
    )
    return section


def _eer(evaluation: Evaluation, reading: _Reading, *, peek: bool) -> Rate | None:
    experiment, samples = evaluation.experiment, evaluation.samples[evaluation.samples.usable]
    halves = experiment.plan.resampling
    assert isinstance(halves, Halves)
    own = samples.kind == "personal" if "personal" in samples.kind else samples.usable
    classes = [(own & (samples.subject == p), reading(samples, p)) for p in evaluation.enrolled]
    counts = [min(_MOST_EXAMPLES, genuine.sum(), other.sum()) for genuine, other in classes]
    jobs, n_trials = [], 0
    for number, (pair, count) in enumerate(zip(classes, counts, strict=True)):
        if count >= 2 * MIN_SAMPLES:
            rng = np.random.default_rng([experiment.plan.seed, number])
            draws = [
                [
                    samples.values[rng.choice(np.flatnonzero(rows), count, replace=False)]
                    for rows in pair
                ]
                for _ in range(halves.repeats)
            ]
            jobs.append(partial(_judge, experiment.verifier, draws, peek))
            n_trials += int(count)
    scores = [one for person in experiment.run(jobs, "impostors") for one in person]
    return pooled_eer(scores, n_trials) if scores else None


def _judge(verifier: Verifier, draws: list[list[Floats]], peek: bool) -> list[Scores]:
    found = []
    for own, others in draws:
        half, matcher = len(own) // 2, verifier.matcher()
        train, test = np.vstack([own[:half], others[:half]]), np.vstack([own[half:], others[half:]])
        genuine, truth = (np.repeat([True, False], len(side) // 2) for side in (train, test))
        if isinstance(matcher, VotingSvms):
            scores = matcher.judge(train, genuine, test, truth if peek else None)
        else:
            scores = claim_scores(matcher.fit(train, genuine.astype(str)), test)[:, 1]
        found.append((scores[truth], scores[~truth]))
    return found
