import numpy as np
import pytest

from analysis.matchers.networks import NetworkPerPerson, Networks
from tests.analysis.matchers.plain_network import plain_network


def crossed(seed, size=80):
    """No straight line parts these classes."""
    rng = np.random.default_rng(seed)
    corners = rng.choice([-1.0, 1.0], (size, 2))
    return corners + rng.normal(0, 0.2, (size, 2)), corners.prod(axis=1) > 0


@pytest.mark.parametrize("hidden", [(5,), (6, 3)])
def test_training_follows_scikit_learns_from_the_same_weights(hidden):
    X, genuine = crossed(0)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    start, trained = (Networks(3, hidden, n, adaptive=False).fit(X, genuine) for n in (0, 100))
    shares = 1 / np.where(genuine, genuine.sum(), (~genuine).sum())
    theirs = plain_network(hidden, random_state=0)
    # This step makes the layers, and leaves a momentum that is then taken away.
    theirs.partial_fit(X, genuine, classes=[False, True])
    del theirs._optimizer
    theirs.coefs_ = [matrices[1].T.astype(float) for matrices, _ in start.layers(start.weights_)]
    theirs.intercepts_ = [
        biases[1, :, 0].astype(float) for _, biases in start.layers(start.weights_)
    ]
    for _ in range(100):
        theirs.partial_fit(X, genuine, sample_weight=shares)
    assert np.abs(trained.outputs(X)[1] - start.outputs(X)[1]).max() > 0.05
    assert trained.outputs(X)[1] == pytest.approx(theirs.predict_proba(X)[:, 1], abs=1e-5)


def test_the_adaptive_rate_learns_what_no_line_can():
    (X, genuine), (probes, truth) = crossed(0), crossed(1)
    outputs = Networks(30).fit(X, genuine).outputs(probes)
    assert ((outputs > 0.5) == truth).mean(axis=1).min() > 0.95
    assert len(np.unique(outputs, axis=0)) == 30


def test_networks_do_not_affect_each_other():
    X, genuine = crossed(0)
    alone, among = (Networks(count, epochs=30).fit(X, genuine).outputs(X)[0] for count in (1, 5))
    assert among == pytest.approx(alone, abs=1e-5)


@pytest.mark.parametrize("size", [2, 50])
def test_constant_features_give_even_odds_whatever_the_classes_sizes(size):
    networks = Networks(3).fit(np.ones((size, 4)), np.arange(size) == 0)
    assert networks.decision_function(np.ones((1, 4))) == pytest.approx(0.5, abs=0.01)
    assert np.isfinite(networks.decision_function(np.full((1, 4), 1e30))).all()


def test_a_feature_that_is_not_finite_is_refused():
    X, genuine = crossed(0)
    X[1, 1] = np.nan
    with pytest.raises(ValueError, match="finite"):
        Networks().fit(X, genuine)


def test_each_person_has_networks_that_know_them():
    person = np.arange(3).repeat(10)
    X, probes = np.random.default_rng(0).normal(size=(2, 30, 6, 3)) + 3 * np.eye(3)[person, None]
    model = NetworkPerPerson(count=2).fit(X, person)
    assert model.outputs(probes).shape == (2, 30, 6, 3)
    assert ((model.decision_function(probes) > 0.5) == np.eye(3)[person]).all()
