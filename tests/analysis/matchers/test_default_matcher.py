"""Each fast way to the scores of `default` gives those of the plain formulas."""

from functools import cache

import numpy as np
import pytest

from analysis.features.covariances import calm_covariances
from analysis.features.logarithms import logarithms
from analysis.matchers.covariances.cosines import ByFeatures, InSpan
from analysis.matchers.covariances.matcher import CovarianceMatcher
from tests.analysis.matchers.plain_covariances import plain_scores

Y = np.repeat([0, 1, 2], [6, 10, 8])
N = Y.size
CAP = 22  # the fewest channels that are worked on in the span of these samples


@cache
def study(n_channels):
    """Enrolment, then probes, in two bands. Both have swamped and dead channels."""
    rng, shape = np.random.default_rng(0), (n_channels, n_channels)
    mixing = rng.normal(size=shape) * (1 + rng.normal(0, 0.3, (3, 2, *shape)))
    windows = mixing[np.tile(Y, 2)] @ rng.normal(0, 5, (2 * N, 2, n_channels, 128))
    windows[[3, N + 5], :, 1] += rng.normal(0, 3000, (2, 2, 128))
    windows[[7, N + 5, N + 9], :, 2] = 0
    X = np.stack([calm_covariances(band, 128) for band in windows.swapaxes(0, 1)], axis=1)
    return X, pytest.approx(plain_scores(X[:N], Y, X[N:]), abs=1e-8)


def shared(X):
    return CovarianceMatcher().share(logarithms(X), lambda jobs: [job() for job in jobs])


@pytest.mark.parametrize(("n_channels", "space"), [(5, ByFeatures), (CAP, InSpan)])
def test_a_fitted_matcher(n_channels, space):
    X, expected = study(n_channels)
    matcher = CovarianceMatcher().fit(logarithms(X[:N]), Y)
    assert isinstance(matcher.space_, space)
    assert matcher.decision_function(logarithms(X[N:])) == expected


def test_with_fewer_samples_than_features_outside_the_span(mocker):
    mocker.patch("analysis.matchers.covariances.matcher.suits_span", return_value=False)
    X, expected = study(CAP)
    assert CovarianceMatcher().fit(X[:N], Y).decision_function(X[N:]) == expected


def test_a_fit_that_shares_its_products_a_few_rows_at_a_time(mocker):
    mocker.patch("analysis.matchers.covariances.rows._COPIED", 1000)
    X, expected = study(CAP)
    rows, enrols = shared(X), np.arange(2 * N) < N
    assert rows.grams
    assert CovarianceMatcher().fit_scores(rows[enrols], Y, rows[~enrols]) == expected


def test_shared_products_tell_a_fit_nothing_of_other_samples():
    X, _ = study(CAP)
    others = X.copy()
    others[N + 1 :] *= 7
    first, second = (
        CovarianceMatcher().fit_scores(rows[:N], Y, rows[N : N + 1])
        for rows in (shared(X), shared(others))
    )
    assert (first == second).all()
