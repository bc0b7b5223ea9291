"""Each fast part beside the library that a researcher would otherwise use."""

import warnings
from functools import partial

import antropy
import emd
import neurokit2
import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from analysis.features.emd import intrinsic_modes
from analysis.features.nonlinear.entropy import sample_entropy
from analysis.features.nonlinear.lyapunov import lyapunov_exponent, mean_period
from analysis.matchers.grid_svm import N_DEGREES, VALUES, count_errors
from analysis.matchers.networks import Networks
from tests.analysis.matchers.plain_network import plain_network
from tests.benchmarks.speed_timing import Row, side_by_side, within
from tests.support.signals import brainlike


def neurokit_exponent(signal):
    return neurokit2.complexity_lyapunov(signal, 5, 4, separation=mean_period(signal))[0]


def sample_entropy_row():
    theirs, ours, *times_s = side_by_side(antropy.sample_entropy, sample_entropy, brainlike(3840))
    agreement = within("difference", abs(ours - theirs), 1e-12)
    return Row("sample entropy, 3,840 samples", "antropy", *times_s, 35, agreement)


def lyapunov_row():
    theirs, ours, *times_s = side_by_side(neurokit_exponent, lyapunov_exponent, brainlike(3840))
    agreement = within("difference", abs(ours - theirs), 1e-9)
    return Row("Rosenstein exponent, 3,840 samples", "NeuroKit2", *times_s, 50, agreement)


def scikit_learn_errors(X, signs, X_test, signs_test):
    kernels = [
        {"kernel": "poly", "degree": n + 1, "gamma": 1, "coef0": 1} for n in range(N_DEGREES)
    ]
    kernels += [{"gamma": gamma} for gamma in VALUES]
    models = ((SVC(C=cost, **kernel).fit(X, signs) for cost in VALUES) for kernel in kernels)
    return np.array([[(svm.predict(X_test) != signs_test).sum() for svm in row] for row in models])


def grid_row():
    signs = np.repeat([1.0, -1.0], 4)
    X, X_test = np.random.default_rng(0).normal(size=(2, 8, 3)) + signs[:, None] / 2
    problem = X, signs, X_test, signs
    theirs, ours, *times_s = side_by_side(scikit_learn_errors, count_errors, *problem, turns=2)
    # A test sample within the solvers' tolerance of the boundary may fall on either side.
    agreement = within("share of error counts unequal", np.mean(ours != theirs), 0.01)
    work = f"{ours.size:,}-candidate SVM grid, 8 samples"
    return Row(work, "scikit-learn", *times_s, 3000, agreement)


def emd_row():
    signal = brainlike(34_560)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'where' used without 'out'")
        theirs, ours, *times_s = side_by_side(emd.sift.sift, intrinsic_modes, signal)
    # The two hold their envelopes differently at the ends, which slower modes feel further in.
    gap = np.abs(ours[:4] - theirs.T[:4])[:, 2000:-2000].max() / signal.std()
    agreement = within("modes 1–4 inside, difference in SD", gap, 1e-6)
    return Row("EMD, 34,560 samples", "emd", *times_s, 3, agreement)


def scikit_learn_ensemble(X, genuine, probes):
    ours, scaler = Networks(), StandardScaler().fit(X)
    shares = 1 / np.where(genuine, genuine.sum(), (~genuine).sum())
    network = partial(
        plain_network,
        ours.hidden,
        shuffle=False,
        max_iter=ours.epochs,
        n_iter_no_change=ours.epochs,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        fits = [
            network(random_state=n).fit(scaler.transform(X), genuine, shares) for n in range(30)
        ]
    return np.mean([fit.predict_proba(scaler.transform(probes))[:, 1] for fit in fits], axis=0)


def ensemble(X, genuine, probes, adaptive=True):
    return Networks(30, adaptive=adaptive).fit(X, genuine).decision_function(probes)


def ensemble_row():
    """One person's: 5 frequencies × 16 time regions, with 10 genuine samples and 40 others."""
    genuine = np.arange(50) < 10
    X, probes = np.random.default_rng(0).normal(size=(2, 50, 80)) + 0.5 * genuine[:, None]

    problem = X, genuine, probes
    theirs, _, *times_s = side_by_side(scikit_learn_ensemble, ensemble, *problem, turns=2)
    # The peer has no such adaptive rate, and draws other initial weights.
    gap = np.abs(ensemble(*problem, adaptive=False) - theirs).mean()
    agreement = within("mean output difference at a fixed rate", gap, 0.05)
    return Row("30-network ensemble, 50 × 80 values", "scikit-learn", *times_s, 5, agreement)
