"""Did the stimulus add anything? The same verifier on the same people, without it."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.computing.arrays import Ints
from analysis.errors import CannotRunError
from analysis.evaluation.dividing.rounds import MIN_SAMPLES, Plan
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.dividing.splits import LEVELS, split_study
from analysis.evaluation.experiment import Experiment
from analysis.evaluation.scoring.attempts import Attempts, list_attempts
from analysis.evaluation.scoring.rates import Rate
from analysis.evaluation.scoring.uncertainty import Interval, difference_interval, headline_eer
from analysis.matchers.examples import evenly
from analysis.verifiers.base import Published
from analysis.verifiers.coded_response import CodedResponse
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


def compare(experiment: Experiment, verifier: Published) -> Control:
    """Both sides get the same split, people, folds, models and numbers of recordings and samples.

    Raises CannotRunError if the study holds nothing to compare with.
    """
    controls = verifier.controls()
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
                return _compare(experiment, verifier, name, sampling, level)
            except CannotRunError:
                continue
    raise CannotRunError(f"Too few people have enough {' or '.join(held)}. Record more of it.")


def against_wrong_markers(
    experiment: Experiment, verifier: CodedResponse, samples: Samples
) -> Control:
    """Both sides get the very same EEG, so what is left with wrong markers is no response."""
    wrong = experiment.collect(verifier.with_wrong_markers, "control")
    return _side_by_side(experiment, "wrong markers", samples, wrong)


def _overlap(control: Sampling, stimulus: Sampling) -> bool:
    differ = None not in (control.detail, stimulus.detail) and control.detail != stimulus.detail
    return bool(set(control.events) & set(stimulus.events)) and not differ


def _compare(
    experiment: Experiment, verifier: Published, name: str, sampling: Sampling, level: str
) -> Control:
    stimulated, quiet = _both_sides(experiment, sampling, level)
    quiet_samples = quiet.collect(verifier.features, "control")
    quiet.plan.enrolled(quiet_samples)
    samples, others = _matched(stimulated.collect(verifier.features, "control"), quiet_samples)
    others = replace(others, values=verifier.in_place_of(others.values, samples.values))
    return _side_by_side(stimulated, name, samples, others)


def _side_by_side(experiment: Experiment, name: str, *both: Samples) -> Control:
    first, second = (
        list_attempts(experiment.folds(experiment.verifier, side), side.subject) for side in both
    )
    interval = difference_interval(first, second, experiment.plan.seed)
    level = experiment.split.name
    return Control(name, level, first.people.size, _eer(first), _eer(second), interval)


def _both_sides(experiment: Experiment, control: Sampling, level: str) -> list[Experiment]:
    """Set up both experiments on the sessions that hold both, so that their splits are alike."""
    # A pause is cut into samples that do not overlap, so the responses may not either.
    samplings = replace(experiment.sampling, apart=True), control
    needed = {*experiment.channels, *experiment.reference.electrodes}
    fed = [[r for r in experiment.setting.fed(s) if needed <= set(r.ch_names)] for s in samplings]
    shared = set.intersection(*({(r.id.subject, r.id.session) for r in side} for side in fed))
    sharing, plan, sides = {subject for subject, _ in shared}, Plan(experiment.plan.seed), []
    for sampling, side in zip(samplings, fed, strict=True):
        kept = [
            r for r in side if (r.id.subject, r.id.session) in shared or r.id.subject not in sharing
        ]
        split = split_study(kept, level, sampling)
        sides.append(replace(experiment, sampling=sampling, split=split, plan=plan))
    return sides


def _matched(first: Samples, second: Samples) -> tuple[Samples, Samples]:
    """Usable samples, paired row by row: of the same person, and on the same side of the split."""
    pairs = []
    for person in np.intersect1d(first.subject, second.subject):
        enrolling, probing = (_paired(first, second, person, enrols) for enrols in (True, False))
        if len(enrolling) >= MIN_SAMPLES and len(probing):
            pairs += [enrolling, probing]
    if not pairs:
        raise CannotRunError("Nobody has both.")
    rows = np.vstack(pairs)
    rows = rows[rows[:, 0].argsort()]
    return first[rows[:, 0]], second[rows[:, 1]]


def _paired(first: Samples, second: Samples, person: str, enrols: bool) -> Ints:
    """Two columns of rows, from as many recordings, and as many from each.

    Enrolling from more recordings would by itself lower the errors.
    """
    sides = []
    for one in (first, second):
        rows = np.flatnonzero(one.usable & (one.subject == person) & (one.enrols == enrols))
        sides.append([rows[one.span[rows] == span] for span in np.unique(one.span[rows])])
    count, pairs = min(map(len, sides)), [np.empty((0, 2), dtype=np.int64)]
    for a, b in zip(*(evenly(np.arange(len(side)), count) for side in sides), strict=True):
        both = sides[0][a], sides[1][b]
        pairs.append(np.column_stack([evenly(rows, min(map(len, both))) for rows in both]))
    return np.vstack(pairs)


def _eer(attempts: Attempts) -> Rate:
    return Rate(headline_eer(attempts), np.unique(attempts.probe[attempts.genuine]).size)
