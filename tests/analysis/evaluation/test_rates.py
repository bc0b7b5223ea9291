import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyeer.eer_stats import calculate_roc, get_eer_values
from scipy.stats import norm
from sklearn.metrics import roc_curve

from analysis.evaluation.scoring.rates import error_curve
from analysis.report.wording import interval, percent

votes = st.lists(st.integers(-8, 8), min_size=1, max_size=40).map(lambda v: np.array(v, float))


@pytest.mark.parametrize("separation", [0, 1, 3])
def test_gaussian_scores_give_the_textbook_eer_and_pyeers(separation):
    rng = np.random.default_rng(0)
    genuine, impostor = rng.normal(separation, 1, 20_000), rng.normal(0, 1, 50_000)
    eer = error_curve(genuine, impostor).eer
    _, far, frr = calculate_roc(list(genuine), list(impostor))
    assert eer == pytest.approx(norm.cdf(-separation / 2), abs=0.005)
    assert eer == pytest.approx(get_eer_values(far, frr)[3], abs=1e-4)


@pytest.mark.parametrize(
    ("genuine", "impostor", "eer"),
    [([2, 3], [0, 1], 0), ([0, 1], [2, 3], 1), ([5, 5], [5], 0.5), ([1, 2], [0, 1], 0.25)],
)
def test_known_eers(genuine, impostor, eer):
    assert error_curve(np.array(genuine, float), np.array(impostor, float)).eer == eer


@given(votes, votes)
def test_the_curve_is_scikit_learns(genuine, impostor):
    truth = np.r_[np.ones(genuine.size), np.zeros(impostor.size)]
    far, accepted, _ = roc_curve(truth, np.r_[genuine, impostor], drop_intermediate=False)
    curve = error_curve(genuine, impostor)
    assert curve.far == pytest.approx(far[::-1])
    assert curve.frr == pytest.approx(1 - accepted[::-1])


@given(votes, votes)
def test_only_the_order_of_scores_matters(genuine, impostor):
    eer = error_curve(genuine, impostor).eer
    assert error_curve(np.exp(genuine), np.exp(impostor)).eer == pytest.approx(eer)
    assert error_curve(impostor, genuine).eer == pytest.approx(1 - eer)


def test_a_rate_is_no_finer_than_its_trials():
    assert percent(0.0, 40) == "under 1 in 40"
    assert percent(0.0, 1) == "n/a"
    assert percent(0.1234, 40) == "12%"
    assert percent(0.1234, 400) == "12.3%"
    assert interval([0.019, 0.111], 40) == "1% to 12%"
