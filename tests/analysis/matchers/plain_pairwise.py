"""The cards paper's classifier, from scikit-learn and SciPy alone."""

from itertools import combinations

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, softmax
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC


def plain_sigmoid(decisions, first):
    """Platt's soft targets, as each sample once in each class."""
    target = np.where(first, (first.sum() + 1) / (first.sum() + 2), 1 / ((~first).sum() + 2))
    model = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-10).fit(
        np.tile(decisions, 2)[:, None], np.repeat([1, 0], first.size), np.r_[target, 1 - target]
    )
    return model.coef_[0, 0], model.intercept_[0]


def plain_coupling(wins):
    def divergence(logs):
        return np.sum(wins * np.logaddexp(0, logs - logs[:, None]))

    return softmax(minimize(divergence, np.zeros(len(wins)), tol=1e-9).x)


def plain_confidences(X, y, probes, gamma=1.0, cost=1.0):
    scaler, people = MinMaxScaler().fit(X), np.unique(y)
    wins = np.zeros((len(probes), people.size, people.size))
    for (a, one), (b, other) in combinations(enumerate(people), 2):
        rows = np.isin(y, [one, other])
        pair, first = scaler.transform(X[rows]), y[rows] == one
        svm = SVC(C=cost, gamma=gamma, tol=1e-8).fit(pair, first)
        line = plain_sigmoid(svm.decision_function(pair), first)
        chance = expit(np.polyval(line, svm.decision_function(scaler.transform(probes))))
        wins[:, a, b], wins[:, b, a] = rows.sum() * chance, rows.sum() * (1 - chance)
    return np.array([plain_coupling(one) for one in wins])
