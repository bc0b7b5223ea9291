"""Did the stimulus add anything? The same verifier on the same people, without it."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Ints
from analysis.errors import CannotRunError
from analysis.evaluation.attempts import Attempts, list_attempts
from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.experiment import Experiment
from analysis.evaluation.rates import Rate
from analysis.evaluation.rounds import MIN_SAMPLES, Plan
from analysis.evaluation.samples import Samples
from analysis.evaluation.splits import LEVELS, split_study
from analysis.evaluation.uncertainty import Interval, difference_interval, headline_eer
from analysis.matchers.examples import evenly
from analysis.verifiers.base import Published
from analysis.verifiers.sampling import Sampling


@dataclass(frozen=True)
class Control:
    without: str  # what stood for the stimulus's absence
    split: str
    n_people: int
    eer_with: Rate
    eer_without: Rate
    interval: Interval  # of the first less the second

    @property
    def difference(self) -> float:
        return self.eer_with.value - self.eer_without.value


def compare(evaluation: Evaluation, verifier: Published) -> Control:
    """Both sides get the same split, people, folds and numbers of samples.

    Raises CannotRunError if the study holds nothing to compare with.
    """
    experiment, controls = evaluation.experiment, verifier.controls()
    if not experiment.sampling.events:
        raise CannotRunError("No markers were used, so there is no stimulus to do without.")
    held = {
        name: sampling
        for name, sampling in controls.items()
        if experiment.setting.fed(sampling) and not _overlap(sampling, experiment.sampling)
    }
    if not held:
        raise CannotRunError(
            f"The study has no {' or '.join(controls) or 'control'}. Record the rest protocol with "
            "the same people, or name a marker of rest with --set control=NAME."
        )
    own = experiment.split.name
    for name, sampling in held.items():
        for level in LEVELS[LEVELS.index(own) if own in LEVELS else 0 :]:
            try:
                return _compare(evaluation, name, sampling, level)
            except CannotRunError:
                continue
    raise CannotRunError(f"Too few people have enough {' or '.join(held)}. Record more of it.")


def _overlap(control: Sampling, stimulus: Sampling) -> bool:
    differ = None not in (control.detail, stimulus.detail) and control.detail != stimulus.detail
    return bool(set(control.events) & set(stimulus.events)) and not differ


def _compare(evaluation: Evaluation, name: str, sampling: Sampling, level: str) -> Control:
    experiment, verifier = evaluation.experiment, evaluation.experiment.verifier
    quiet, stimulated = (_at(experiment, level, one) for one in (sampling, experiment.sampling))
    quiet_samples = quiet.collect(verifier.features, "control")
    stimulated.plan.enrolled(quiet_samples)
    same = level == experiment.split.name
    samples = evaluation.samples if same else stimulated.collect(verifier.features, "control")
    sides = [
        list_attempts(stimulated.folds(verifier, side), side.subject)
        for side in _matched(samples, quiet_samples)
    ]
    interval = difference_interval(sides[0], sides[1], experiment.plan.seed)
    return Control(name, level, sides[0].people.size, _eer(sides[0]), _eer(sides[1]), interval)


def _at(experiment: Experiment, level: str, sampling: Sampling) -> Experiment:
    needed = {*experiment.channels, *experiment.reference.electrodes}
    fed = [one for one in experiment.setting.fed(sampling) if needed <= set(one.ch_names)]
    split = split_study(fed, level, sampling)
    return replace(experiment, sampling=sampling, split=split, plan=Plan(experiment.plan.seed))


def _matched(first: Samples, second: Samples) -> list[Samples]:
    """Usable samples only, as many on one side as on the other for each person."""
    kept: tuple[list[Ints], list[Ints]] = [], []
    for person in np.intersect1d(first.subject, second.subject):
        enrolling, probing = (
            [
                np.flatnonzero(s.usable & (s.subject == person) & (s.enrols == enrols))
                for s in (first, second)
            ]
            for enrols in (True, False)
        )
        counts = min(map(len, enrolling)), min(map(len, probing))
        if counts[0] >= MIN_SAMPLES and counts[1]:
            for side, rows in enumerate(kept):
                rows += [evenly(enrolling[side], counts[0]), evenly(probing[side], counts[1])]
    if not kept[0]:
        raise CannotRunError("Nobody has both.")
    return [s[np.sort(np.concatenate(rows))] for s, rows in zip((first, second), kept, strict=True)]


def _eer(attempts: Attempts) -> Rate:
    return Rate(headline_eer(attempts), np.unique(attempts.probe[attempts.genuine]).size)
