import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from analysis.matchers.pairwise import PairwiseSvms, PerStimulus, couple, fit_sigmoid
from tests.analysis.matchers.plain_pairwise import plain_confidences, plain_coupling, plain_sigmoid


def people(seed, counts=(9, 5, 12, 7)):
    rng, means = np.random.default_rng(seed), np.random.default_rng(99).normal(size=(4, 10))
    person = rng.permutation(np.arange(4).repeat(counts))
    return means[person] + rng.normal(0, 0.7, (person.size, 10)), np.array(list("abcd"))[person]


@given(st.lists(st.sampled_from([1e-4, 0.1, 0.5, 1.0]), min_size=2, max_size=20))
def test_coupling_recovers_known_probabilities(shares):
    shares = np.array(shares) / sum(shares)
    wins = shares[:, None] / (shares[:, None] + shares) * (1 - np.eye(shares.size))
    assert couple(wins) == pytest.approx(shares, abs=1e-4)


@given(st.integers(0, 999), st.integers(2, 8))
def test_coupling_minimises_the_divergence_from_pairs_that_disagree(seed, size):
    rng = np.random.default_rng(seed)
    odds, counts = rng.normal(0, 2, (size, size)), rng.integers(1, 20, size)
    wins = expit(odds - odds.T) * (counts + counts[:, None]) * (1 - np.eye(size))
    assert couple(wins) == pytest.approx(plain_coupling(wins), abs=1e-4)


@given(st.integers(0, 999), st.integers(1, 20), st.integers(1, 20), st.sampled_from([0, 1, 10]))
def test_the_sigmoid_is_a_logistic_regression(seed, n_first, n_second, apart):
    first = np.arange(n_first + n_second) < n_first
    decisions = np.random.default_rng(seed).normal(size=first.size) + apart * (first - 0.5)
    found, expected = fit_sigmoid(decisions, n_first), plain_sigmoid(decisions, first)
    chances = expit(np.polyval(expected, decisions))
    assert expit(np.polyval(found, decisions)) == pytest.approx(chances, abs=1e-4)


@pytest.mark.parametrize(("gamma", "cost"), [(1.0, 1.0), (0.1, 10.0)])
def test_confidences_equal_those_built_from_scikit_learn(gamma, cost):
    (X, y), (probes, _) = people(0), people(1, (2, 2, 2, 2))
    found = PairwiseSvms(gamma, cost).fit(X, y).decision_function(probes)
    assert found == pytest.approx(plain_confidences(X, y, probes, gamma, cost), abs=1e-3)


@pytest.mark.parametrize("counts", [(1, 1, 1, 1), (5, 5, 5, 5)])
def test_constant_features_favour_nobody(counts):
    X, y = people(0, counts)
    assert PairwiseSvms().fit(0 * X, y).decision_function(0 * X) == pytest.approx(0.25)


def test_a_feature_that_is_not_finite_is_refused():
    X, y = people(0)
    X[1, 1] = np.nan
    with pytest.raises(ValueError, match="finite"):
        PairwiseSvms().fit(X, y)


def test_each_stimulus_has_its_model_unless_someone_lacks_it():
    (X, y), (probes, _) = people(0, (9, 9, 9, 9)), people(1)
    stimulus = np.where((np.arange(36) % 2 == 0) | (y == "a"), 0, 1)
    model = PerStimulus().fit(np.column_stack([stimulus, X]), y)
    for shown, rows in ((0, stimulus == 0), (1, stimulus >= 0), (7, stimulus >= 0)):
        expected = PairwiseSvms().fit(X[rows], y[rows]).decision_function(probes)
        assert model.decision_function(np.insert(probes, 0, shown, 1)) == pytest.approx(expected)
