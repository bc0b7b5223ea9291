"""Intervals, where the right answer is known. tests/benchmarks/coverage.py tries many more."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.evaluation.scoring.rates import error_curve
from analysis.evaluation.scoring.reweighting import N_DRAWS, reweighted
from analysis.evaluation.scoring.uncertainty import (
    difference_interval,
    for_people_like_these,
    headline_eer,
)
from analysis.report.wording import people_needed
from tests.analysis.evaluation.populations import POPULATIONS, Population, true_eer

ONE_IN_TEN = POPULATIONS["1 in 10 is hard"]
FLAWLESS = Population(usual=30)


@pytest.mark.parametrize("n_people", [5, 10, 20])
def test_it_covers_a_population_in_which_one_in_ten_is_hard(n_people):
    rng, eer = np.random.default_rng(n_people), true_eer(ONE_IN_TEN)
    found = [for_people_like_these(ONE_IN_TEN.study(n_people, rng), n) for n in range(60)]
    assert np.mean([one.interval[0] <= eer <= one.interval[1] for one in found]) >= 0.9


@pytest.mark.parametrize("n_people", [5, 20, 60])
def test_without_an_error_it_follows_the_rule_of_three_in_people(n_people):
    attempts = FLAWLESS.study(n_people, np.random.default_rng(0))
    unseen = 1 - 0.05 ** (1 / n_people)
    assert for_people_like_these(attempts, 0).interval == pytest.approx((0, unseen), rel=0.03)


def test_the_people_that_it_asks_for_give_that_precision():
    rng = np.random.default_rng(0)
    pilots = [for_people_like_these(ONE_IN_TEN.study(20, rng), 0) for _ in range(9)]
    needed = round(np.median([one.people_needed[0.05] for one in pilots]))
    widths = [
        np.ptp(for_people_like_these(ONE_IN_TEN.study(needed, rng), 0).interval) for _ in "abc"
    ]
    assert np.median(widths) / 2 == pytest.approx(0.05, abs=0.012)


def test_only_precisions_still_to_reach_are_worded():
    needed = for_people_like_these(FLAWLESS.study(40, np.random.default_rng(0)), 0).people_needed
    assert needed[0.05] <= 40 < needed[0.02] < needed[0.01]
    assert people_needed({"0.1": 20, "0.05": 60, "0.01": 1200}, 20) == (
        "An interval of ±5 percentage points takes about 60 people; ±1 takes about 1,200."
    )


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(2, 6), st.booleans())
def test_a_weight_is_a_repeat(seed, n_people, votes):
    attempts = Population(usual=1).study(n_people, np.random.default_rng(seed))
    attempts = replace(attempts, score=attempts.score.round() if votes else attempts.score)
    weights = np.random.default_rng(seed).exponential(size=(N_DRAWS, n_people))[0]
    weights, genuine, attack = weights / weights.max(), attempts.genuine, attempts.headline_attacks
    own, pair = weights[attempts.claimed], weights[attempts.claimed] * weights[attempts.subject]
    repeated = (
        attempts.score[rows].repeat((500 * each[rows] / each[rows].max()).round().astype(int))
        for rows, each in ((genuine, own), (attack, pair))
    )
    expected = error_curve(*repeated).eer
    assert reweighted(attempts, seed).eers[0] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("n_people", [4, 12])
def test_a_difference_that_is_luck_is_seldom_called_an_effect(n_people):
    """Who is hard differs between the sides, as when an electrode comes loose in one run."""
    rng, population = np.random.default_rng(0), Population(usual=2.5, spread=1.5, n_probes=(60, 60))
    sides = ([population.study(n_people, rng) for _ in "ab"] for _ in range(60))
    low, high = np.transpose([difference_interval(*pair, 0) for pair in sides])
    assert np.mean((low <= 0) & (high >= 0)) >= 0.9


def test_a_true_difference_is_found():
    easy, hard = (Population(usual=d).study(8, np.random.default_rng(d)) for d in (3, 1))
    low, high = difference_interval(easy, hard, 0)
    assert low < headline_eer(easy) - headline_eer(hard) < high < 0
