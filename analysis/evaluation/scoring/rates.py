"""Error rates from scores. A score at or above the threshold is accepted."""

from dataclasses import dataclass

import numpy as np

from analysis.computing.arrays import Floats


@dataclass(frozen=True)
class Rate:
    """A fraction, with the number of trials that limits how finely it may be stated."""

    value: float
    n_trials: int


@dataclass(frozen=True)
class ErrorCurve:
    """The rates at each distinct score, and at one threshold that nothing reaches."""

    thresholds: Floats
    far: Floats
    frr: Floats

    @property
    def eer(self) -> float:
        return self._at_crossing(self.far)

    @property
    def balanced_threshold(self) -> float:
        """The threshold where FAR and FRR cross, midway between scores if they do not overlap."""
        between = np.append(self.thresholds[0], (self.thresholds[:-1] + self.thresholds[1:]) / 2)
        return self._at_crossing(between)

    def _at_crossing(self, values: Floats) -> float:
        # FRR - FAR rises strictly from -1 to 1, so interpolating at 0 also settles ties.
        return float(np.interp(0.0, self.frr - self.far, values))


def error_curve(genuine: Floats, impostor: Floats) -> ErrorCurve:
    levels = np.unique(np.concatenate([genuine, impostor]))
    return ErrorCurve(
        thresholds=np.append(levels, np.nextafter(levels[-1], np.inf)),
        far=1 - np.append(share_below(impostor, levels), 1),
        frr=np.append(share_below(genuine, levels), 1),
    )


def share_below(scores: Floats, thresholds: Floats) -> Floats:
    """How many of the scores each threshold rejects."""
    return np.sort(scores).searchsorted(thresholds) / scores.size
