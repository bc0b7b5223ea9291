import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.decomposition import PCA
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from analysis.matchers import grid_svm
from analysis.matchers.examples import draw_examples
from analysis.matchers.grid_svm import VALUES, GridSvm, count_errors
from analysis.matchers.smo import solve
from analysis.matchers.voting import VotingSvms


def two_classes(n_each, seed, apart=1.0):
    genuine = np.arange(2 * n_each) < n_each
    X = np.random.default_rng(seed).normal(size=(2 * n_each, 3))
    return X + apart * genuine[:, None], genuine


def candidate(kernel, cost):
    if kernel < 3:
        return SVC(C=cost, kernel="poly", degree=kernel + 1, gamma=1, coef0=1, tol=1e-8)
    return SVC(C=cost, gamma=VALUES[kernel - 3], tol=1e-8)


def signs(genuine):
    return np.where(genuine, 1.0, -1.0)


def test_the_grid_is_the_papers():
    assert (VALUES.size, VALUES[0], VALUES[-1], grid_svm.N_CANDIDATES) == (55, 0.001, 10, 3190)


@pytest.mark.parametrize("n_each", [1, 4, 40])
@pytest.mark.parametrize("cost", [0.001, 1.0, 100.0])
def test_the_solver_decides_as_libsvm_does(n_each, cost):
    (X, genuine), (probes, _) = two_classes(n_each, 0), two_classes(20, 1)
    weights, intercept = solve(rbf_kernel(X, gamma=0.3), signs(genuine), cost)
    expected = SVC(C=cost, gamma=0.3, tol=1e-8).fit(X, genuine).decision_function(probes)
    found = rbf_kernel(probes, X, gamma=0.3) @ weights + intercept
    assert found == pytest.approx(expected, abs=5e-3)


@given(st.integers(0, 999), st.integers(2, 12), st.integers(1, 4), st.sampled_from(VALUES))
def test_the_solver_is_optimal_with_equal_samples_and_unequal_classes(seed, size, levels, cost):
    rng = np.random.default_rng(seed)
    gram = rbf_kernel(rng.integers(levels, size=(size, 2)))
    classes = signs(np.arange(size) < rng.integers(1, size))
    weights, intercept = solve(gram, classes, cost)
    theirs = SVC(C=cost, kernel="precomputed", tol=1e-8).fit(gram, classes)
    best = np.zeros(size)
    best[theirs.support_] = theirs.dual_coef_[0]
    gain, most = (w @ classes - w @ gram @ w / 2 for w in (weights, best))
    assert gain == pytest.approx(most, rel=1e-4)
    assert weights.sum() == pytest.approx(0, abs=1e-9)
    margins = classes * (gram @ weights + intercept)
    assert (margins[np.abs(weights) < cost] > 1 - 1e-3).all()
    assert (margins[weights != 0] < 1 + 1e-3).all()


@pytest.mark.parametrize("n_each", [4, 5, 9])
def test_the_grid_counts_the_errors_of_scikit_learn(n_each):
    (X, genuine), (probes, truth) = two_classes(n_each, 0), two_classes(10, 1)
    errors = count_errors(X, signs(genuine), probes, signs(truth))
    n_exact = 0
    for kernel, place in list(np.ndindex(errors.shape))[::7]:
        decisions = candidate(kernel, VALUES[place]).fit(X, genuine).decision_function(probes)
        # Nearer the boundary than this, the solvers' tolerance decides.
        margins, doubt = signs(truth) * decisions, 2e-3 * min(1, VALUES[place])
        assert (margins < -doubt).sum() <= errors[kernel, place] <= (margins < doubt).sum()
        n_exact += (np.abs(margins) > doubt).all()
    assert n_exact > errors.size / 7 / 2


@given(st.integers(0, 999), st.integers(2, 8), st.sampled_from([0.0, 1.0, 3.0]), st.booleans())
def test_the_search_takes_the_first_best_of_the_whole_grid(seed, n_each, apart, tied):
    X, genuine = two_classes(n_each, seed, apart)
    X, classes = X.round() if tied else X, signs(genuine)
    n_parts = 2 if n_each >= 6 else n_each
    part = np.tile(np.arange(n_each) * n_parts // n_each, 2)
    held_out = (part == n for n in range(n_parts))
    errors = sum(count_errors(X[~h], classes[~h], X[h], classes[h]) for h in held_out)
    kernel, place = np.unravel_index(errors.argmin(), errors.shape)
    svm = GridSvm().fit(X, genuine)
    assert (svm.kernel_, svm.cost_, svm.error_) == (kernel, VALUES[place], errors.min() / len(X))


@pytest.mark.parametrize("seed", range(5))
def test_the_chosen_svm_is_scikit_learns(seed):
    (X, genuine), (probes, _) = two_classes(12, seed), two_classes(10, 99)
    svm = GridSvm().fit(X, genuine)
    expected = candidate(svm.kernel_, svm.cost_).fit(X, genuine).decision_function(probes)
    assert svm.decision_function(probes) * svm.spread_ == pytest.approx(expected, abs=5e-3)


def test_the_search_finds_a_curved_boundary():
    X = np.random.default_rng(0).normal(size=(64, 2))
    inner = np.arange(64) % 2 == 0
    X *= np.where(inner, 0.3, 3)[:, None] / np.linalg.norm(X, axis=1, keepdims=True)
    assert ((GridSvm().fit(X[:32], inner[:32]).decision_function(X[32:]) > 0) == inner[32:]).all()


@pytest.mark.parametrize("n_each", [1, 2, 8])
def test_constant_features_accept_nobody(n_each):
    X, genuine = two_classes(n_each, 0)
    assert (GridSvm().fit(0 * X, genuine).decision_function(0 * X) == 0).all()


def test_a_feature_that_is_not_finite_is_refused():
    X, genuine = two_classes(4, 0)
    X[1, 1] = np.nan
    with pytest.raises(ValueError, match="finite"):
        GridSvm().fit(X, genuine)


def test_peeking_flatters_noise():
    (X, genuine), (probes, truth) = two_classes(4, 0, apart=0), two_classes(4, 1, apart=0)
    honest, peeking = GridSvm().fit(X, genuine), GridSvm().peek(X, genuine, probes, truth)
    errors = [np.mean((svm.decision_function(probes) > 0) != truth) for svm in (honest, peeking)]
    assert errors[0] > errors[1] == peeking.error_


def test_examples_are_balanced_and_spread():
    genuine = np.arange(100) < 20
    rows = draw_examples(genuine, np.random.default_rng(0), most=4)
    assert rows[:4].tolist() == [0, 5, 10, 15]
    assert len(set(rows[~genuine[rows]])) == 4


def jury_data(seed):
    """Only electrodes 0 and 2 tell the three people apart."""
    person = np.arange(3).repeat(12)
    X = np.random.default_rng(seed).normal(size=(36, 3, 9))
    X[:, ::2] += 8 * np.tile(np.eye(3), 3)[person, None]
    return X, np.array(list("abc"))[person]


@pytest.mark.parametrize("fusion", ["vote", "score", "feature"])
def test_each_fusion_identifies(fusion):
    (X, y), (probes, _) = jury_data(0), jury_data(1)
    svms = VotingSvms((6, 3), fusion=fusion).fit(X, y)
    assert (svms.classes_[svms.decision_function(probes).argmax(axis=1)] == y).all()
    alone = VotingSvms((6, 3), fusion=fusion).judge(X, y == "a", probes, None)
    assert alone[y == "a"].min() > alone[y != "a"].max()


def test_variants_count_the_same_votes_and_rank_the_useless_electrode_last():
    (X, y), (probes, _) = jury_data(0), jury_data(1)
    svms = VotingSvms((6, 3), right=(0, 2)).fit(X, y)
    variants, votes = svms.variants(probes), svms.decision_function(probes)
    assert votes.max() == 6
    assert (variants["votes"] == votes).all()
    assert (variants["best", 3] == votes).all()
    assert (variants["best", 2] == variants["right"]).all()
    means = VotingSvms((6, 3), fusion="score").fit(X, y).decision_function(probes)
    assert variants["scores"] == pytest.approx(means, abs=1e-5)


@pytest.mark.parametrize("n_samples", [4, 36])
def test_the_components_are_those_of_scikit_learn(n_samples):
    X, y = (one[:: 36 // n_samples] for one in jury_data(0))
    mean, axes = VotingSvms((6, 3)).fit(X, y).pcas_[0]
    expected = PCA(3).fit(X[:, 0, :6])
    assert mean == pytest.approx(expected.mean_)
    assert np.abs(axes @ expected.components_.T) == pytest.approx(np.eye(3), abs=1e-9)
