"""Which frequencies `default` tells people apart by."""

from dataclasses import dataclass, replace

from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.scoring.attempts import list_attempts
from analysis.evaluation.scoring.uncertainty import (
    Interval,
    for_people_like_these,
    for_this_person,
    headline_eer,
)
from analysis.features.covariances import BANDS_HZ

LESS_MUSCLE_HZ = (1, 30)  # above it, scalp EEG is more muscle than brain


@dataclass(frozen=True)
class BandEer:
    low_hz: int
    high_hz: int
    eer: float
    interval: Interval


def eers_by_band(evaluation: Evaluation) -> list[BandEer]:
    """Evaluate on each band alone, and on 1–30 Hz, with the same folds as the headline."""
    experiment, samples, found = evaluation.experiment, evaluation.samples, []
    precision = for_this_person if experiment.setting.focus else for_people_like_these
    for low_hz, high_hz in (*BANDS_HZ, LESS_MUSCLE_HZ):
        inside = [n for n, (low, high) in enumerate(BANDS_HZ) if low_hz <= low and high <= high_hz]
        narrowed = replace(samples, values=samples.values[:, inside[0] : inside[-1] + 1])
        attempts = list_attempts(experiment.folds(experiment.verifier, narrowed), samples.subject)
        interval = precision(attempts, experiment.plan.seed).interval
        found.append(BandEer(low_hz, high_hz, headline_eer(attempts), interval))
    return found
