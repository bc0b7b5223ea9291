"""Deciding after each probe of a challenge, with no more false passes than one decision gives."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr

from analysis.computing.arrays import Floats
from analysis.evaluation.scoring.folds import Fold
from analysis.verifiers.coded_response import LOCKED_Z

N_LOOKS = 3
ALPHA = float(ndtr(-LOCKED_Z)) / N_LOOKS  # Bonferroni's, for each look at the locking
REGULAR = (
    "These stimuli come at regular times, so a replay would be locked to them too. "
    "Use coded-flicker, or the checkerboard with --set jitter=0.5."
)

_LEAST_DRIFT_S = 0.04  # about a cycle of the response


def are_regular(onsets_s: Floats, probe_s: float) -> bool:
    """Whether a probe's stimuli come so evenly that a response to earlier ones would fit them."""
    if (intervals_s := np.diff(np.sort(onsets_s))).size < 2:
        return False
    low_s, usual_s, high_s = np.quantile(intervals_s, [0.1, 0.5, 0.9])  # rests aside
    sd_s, n_intervals = (high_s - low_s) / 2.56, max(1, probe_s / max(usual_s, 1e-3))
    return bool(sd_s * np.sqrt(n_intervals) < _LEAST_DRIFT_S)


def replay_p(locking: Sequence[float]) -> float:
    """How often a replay would lock as firmly. Each probe must have had a code of its own."""
    return float(ndtr(-sum(locking) / len(locking) ** 0.5))


def best_of_looks(folds: Sequence[Fold]) -> Floats:
    """The highest running mean that an impostor reaches, in each run of `N_LOOKS` probes.

    One person's probes are alike, so this costs less than Bonferroni's rule would.
    """
    best = []
    for fold in folds:
        for attacker in fold.left_out or fold.enrolled:
            scores = fold.scores[fold.subjects == attacker][:, fold.enrolled != attacker]
            if n_looks := min(N_LOOKS, len(scores)):
                sums = sliding_window_view(scores, n_looks, axis=0).cumsum(axis=2)
                best.append((sums / np.arange(1, n_looks + 1)).max(axis=2).ravel())
    return np.concatenate(best)
