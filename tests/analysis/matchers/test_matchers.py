import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.covariance import ledoit_wolf
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB

from analysis.matchers.contract import claim_scores
from analysis.matchers.linear import OpenSetLda, WhitenedCosine
from analysis.matchers.scalograms import ScalogramDistance, ScalogramModels
from analysis.matchers.templates import NearestTemplate


def people(n_each, n_features):
    rng = np.random.default_rng(0)
    mixing, means = rng.normal(size=(n_features, n_features)), rng.normal(size=(4, n_features))
    X = (means.repeat(n_each, axis=0) + rng.normal(size=(4 * n_each, n_features))) @ mixing
    return X, np.array(list("abcd")).repeat(n_each)


def shifted_scalograms(seed):
    rng, patterns = np.random.default_rng(seed), np.random.default_rng(99).random((3, 4, 32))
    person = np.arange(3).repeat(10)
    X = np.array([np.roll(patterns[n], rng.integers(32), axis=1) for n in person])
    return X + rng.normal(0, 0.02, X.shape), person


@pytest.mark.parametrize(("n_each", "n_features"), [(5, 60), (50, 8)])
def test_whitened_cosine_equals_the_plain_recipe(n_each, n_features):
    X, y = people(n_each, n_features)
    means = X.reshape(4, n_each, -1).mean(axis=1)
    within, _ = ledoit_wolf(X - means.repeat(n_each, axis=0), assume_centered=True)
    root = np.linalg.cholesky(np.linalg.inv(within))
    expected = 1 - cdist(X @ root, means @ root, "cosine")
    assert WhitenedCosine().fit(X, y).decision_function(X) == pytest.approx(expected)


def test_open_set_lda_picks_whom_lda_picks_but_rejects_a_stranger():
    X, y = people(2000, 4)
    ours = OpenSetLda().fit(X, y)
    picked = ours.classes_[ours.decision_function(X).argmax(axis=1)]
    assert np.mean(picked == LinearDiscriminantAnalysis().fit(X, y).predict(X)) > 0.99
    assert ours.decision_function(20 * ours.means_).max() < 0


def test_template_distances_are_summed_over_electrodes():
    X = np.array([[[2, 4], [0, 0]], [[4, 4], [0, 2]], [[0, 0], [5, 12]]], dtype=float)
    matcher = NearestTemplate().fit(X, np.array(list("aab")))
    assert matcher.decision_function(np.zeros((1, 2, 2))).tolist() == [[-6, -13]]


@pytest.mark.parametrize(
    "matcher", [ScalogramDistance(), ScalogramModels(), ScalogramModels(networks=3)], ids=repr
)
def test_alignment_finds_people_whose_onsets_are_unknown(matcher):
    (X, y), (probes, _) = shifted_scalograms(0), shifted_scalograms(1)
    assert (matcher.fit(X, y).decision_function(probes).argmax(axis=1) == y).all()


def test_without_alignment_the_distance_is_to_the_plain_mean():
    X, y = shifted_scalograms(0)
    matcher, rows = ScalogramDistance(32, align=False).fit(X, y), X.reshape(30, -1)
    expected = -cdist(rows, rows.reshape(3, 10, -1).mean(axis=1))
    assert matcher.decision_function(X) == pytest.approx(expected)
    assert matcher.variants(X)[32] == pytest.approx(expected)


@pytest.mark.parametrize("kind", [LinearDiscriminantAnalysis, GaussianNB])
def test_any_classifier_of_two_people_gives_a_column_for_each(kind):
    X, y = (half[:40] for half in people(20, 4))
    classifier = kind().fit(X, y)
    picked = classifier.classes_[claim_scores(classifier, X).argmax(axis=1)]
    assert (picked == classifier.predict(X)).all()
