"""How far an EER can be trusted."""

from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np
from scipy.stats import beta, t

from analysis.evaluation.scoring.attempts import Attempts
from analysis.evaluation.scoring.rates import error_curve
from analysis.evaluation.scoring.reweighting import N_DRAWS, Curves, reweighted

MARGINS = (0.1, 0.05, 0.02, 0.01)  # half an interval's width

# How many people's weight goes to those whom the study did not meet. With this much, n people
# without an error leave a rate of nearly 3/n possible: the rule of three.
_UNMET = 0.7

Interval = tuple[float, float]


@dataclass(frozen=True)
class Precision:
    interval: Interval  # of the EER, at 95%
    people_needed: dict[float, int]  # for each of the MARGINS


def headline_eer(attempts: Attempts) -> float:
    return error_curve(*attempts.headline).eer


def for_people_like_these(attempts: Attempts, seed: int) -> Precision:
    """Reweighting cannot bring in a kind of person whom the study happens to lack.

    So a random share goes to someone who is always rejected, for the upper end, and to someone
    who never is, for the lower. Clopper and Pearson's interval does the same with trials.
    """
    curves, n_people = (
        reweighted(attempts, seed),
        np.unique(attempts.subject[attempts.genuine]).size,
    )
    unmet = beta.ppf((np.arange(N_DRAWS)[:, None] + 0.5) / N_DRAWS, _UNMET, n_people)
    least, most = (Curves(curves.far, (1 - unmet) * curves.frr + own).eers for own in (0, unmet))
    low, high = _widened((np.quantile(least, 0.025), np.quantile(most, 0.975)), attempts)
    one_person_sd = max(least.std(), most.std()) * np.sqrt(n_people + _UNMET + 1)
    needed = {margin: _people_for(margin, one_person_sd) for margin in MARGINS}
    met = {margin: min(needed[margin], n_people) for margin in MARGINS if high - low <= 2 * margin}
    return Precision((low, high), needed | met)


def for_this_person(attempts: Attempts, seed: int) -> Precision:
    """The interval where only one person's probes were tested. It speaks for nobody else."""
    low, high = np.quantile(reweighted(attempts, seed).eers, [0.025, 0.975])
    return Precision(_widened((low, high), attempts), {})


def difference_interval(first: Attempts, second: Attempts, seed: int) -> Interval:
    """At 95%, for the first EER less the second. Both must be of the same people.

    It is Student's over the people, and never narrower than the count of probes allows.
    """
    eer, other, n_people = headline_eer(first), headline_eer(second), first.people.size
    spread = (reweighted(first, seed).eers - reweighted(second, seed).eers).std()
    # The Bayesian bootstrap's variance falls short by this factor.
    margin = t.ppf(0.975, n_people - 1) * spread * np.sqrt((n_people + 1) / (n_people - 1))
    (low, high), (other_low, other_high) = _clopper_pearson(first), _clopper_pearson(second)
    # Newcombe's way of joining two intervals.
    least = eer - other - max(margin, np.hypot(eer - low, other_high - other))
    most = eer - other + max(margin, np.hypot(high - eer, other - other_low))
    return max(-1.0, float(least)), min(1.0, float(most))


def _people_for(margin: float, one_person_sd: float) -> int:
    """The n at which 1.96 SD / √n, and half of the unmet people's share, add up to the margin."""
    spread = 1.96 * one_person_sd
    root = (spread + sqrt(spread**2 + 2 * margin * _UNMET)) / (2 * margin)
    return 5 * ceil(root**2 / 5)


def _widened(interval: Interval, attempts: Attempts) -> Interval:
    low, high = _clopper_pearson(attempts)
    return float(min(interval[0], low)), float(max(interval[1], high))


def _clopper_pearson(attempts: Attempts) -> Interval:
    rate, n_trials = headline_eer(attempts), np.unique(attempts.probe[attempts.genuine]).size
    errors = rate * n_trials
    low = beta.ppf(0.025, errors, n_trials - errors + 1) if rate > 0 else 0.0
    high = beta.ppf(0.975, errors + 1, n_trials - errors) if rate < 1 else 1.0
    return float(low), float(high)
