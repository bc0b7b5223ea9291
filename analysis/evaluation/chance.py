"""What luck alone would give: the EERs after shuffling whose each recording is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from analysis.computing.arrays import Ints, Strings
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.experiment import Experiment, variant_eer
from analysis.evaluation.scoring.attempts import list_attempts
from analysis.evaluation.scoring.folds import Fold
from analysis.evaluation.scoring.uncertainty import headline_eer


def chance_eers(
    experiment: Experiment, samples: Samples, folds: Sequence[Fold], count: int
) -> list[float]:
    """Under our splits the probes change owners, and enrolment is left as it was.

    Under a paper's sampling a recording both trains and tests. It changes owner whole, and all is
    fitted anew. Otherwise whatever is peculiar to the recording would pass for the person.
    """
    plan, verifier, eers = experiment.plan, experiment.verifier, []
    if plan.resampling:
        shuffles = _shuffles(samples, np.arange(samples.span.size), count, plan.seed)
        jobs = [partial(variant_eer, plan, verifier, replace(samples, subject=s)) for s in shuffles]
        return [rate.value for rate in experiment.run(jobs, "permutations") if rate]
    tested = np.unique(np.concatenate([fold.rows for fold in folds]))
    for owners in _shuffles(samples, tested, count, plan.seed):
        eers.append(headline_eer(list_attempts(folds, owners)))
        experiment.setting.progress.step(f"{verifier.name}: permutations", len(eers), count)
    return eers


def _shuffles(samples: Samples, rows: Ints, count: int, seed: int) -> Iterator[Strings]:
    """Every sample's owner, after the recordings or blocks of these rows have traded theirs."""
    _, first, span = np.unique(samples.span[rows], return_index=True, return_inverse=True)
    rng = np.random.default_rng(seed)
    for _ in range(count):
        owners = samples.subject.copy()
        owners[rows] = rng.permutation(samples.subject[rows[first]])[span]
        yield owners
