"""The cards paper's sweep at its own size: 31 people, 5 cards, 15 trials of each, 15 folds."""

import warnings

import numpy as np
from scipy import signal
from sklearn.metrics import roc_curve
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

from analysis.evaluation.dividing.rounds import Plan
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.scoring.folds import run_fold
from analysis.exhibits.cards.sweep import conditions, correlated, evaluate_conditions
from analysis.verifiers.published.correlation_svm import BAND_HZ, SFREQ, CorrelationSvm
from tests.analysis.matchers.plain_pairwise import plain_confidences
from tests.benchmarks.speed_timing import Row, once, within
from tests.support.signals import brainlike

N_PEOPLE, N_TRIALS, N_CHANNELS, N_TIMES = 31, 15, 14, 256
CARDS = CorrelationSvm.stimuli[0]
N_TIMED = 5  # one condition for each filter


def cleaned_trials():
    person = np.arange(N_PEOPLE).repeat(N_TRIALS * len(CARDS))
    rng, shape = np.random.default_rng(0), (person.size, N_CHANNELS, N_TIMES)
    mixing = np.eye(N_CHANNELS) + rng.normal(0, 0.08, (N_PEOPLE, N_CHANNELS, N_CHANNELS))
    blank, count, every = np.full(person.size, ""), np.arange(person.size), person >= 0
    return Samples(
        values=mixing[person] @ brainlike(np.prod(shape)).reshape(shape),
        subject=person.astype(str),
        session=blank,
        task=blank,
        run=person,
        onset_s=count * 10.0,
        kind=np.resize(CARDS, person.size),
        owner=blank,
        usable=every,
        span=person,
        enrols=every,
    )


def plain_features(condition, trials):
    epochs = trials[..., round(condition.start * SFREQ) :][..., : round(condition.epoch * SFREQ)]
    if condition.filter == "A4":
        sections = signal.butter(4, BAND_HZ, "band", fs=SFREQ, output="sos")
        epochs = signal.sosfiltfilt(sections, epochs, padlen=epochs.shape[-1] - 1)
    elif condition.filter == "A5":
        taps = signal.firls(5, np.r_[0, np.repeat(BAND_HZ, 2), 64], [0, 0, 1, 1, 0, 0], fs=SFREQ)
        epochs = signal.filtfilt(taps, 1, epochs, padlen=12)
    units = epochs / np.linalg.norm(epochs, axis=2, keepdims=True)
    return (units @ units.swapaxes(1, 2))[:, *np.triu_indices(N_CHANNELS, 1)]


def plain_eer(condition, trials, rounds):
    X, genuine, impostor = plain_features(condition, trials.values), [], []
    for turn in rounds:
        for card in CARDS:
            train, test = turn.train & (trials.kind == card), turn.test & (trials.kind == card)
            model = make_pipeline(MinMaxScaler(), SVC(gamma=1, probability=True, random_state=0))
            scores = model.fit(X[train], trials.subject[train]).predict_proba(X[test])
            own = trials.subject[test, None] == model.classes_
            genuine.extend(scores[own])
            impostor.extend(scores[~own.any(axis=1)].ravel())
    far, accepted, _ = roc_curve([1] * len(genuine) + [0] * len(impostor), genuine + impostor)
    return np.interp(0, far + accepted - 1, far)


def confidence_gap(condition, trials, turn):
    """From the same method in scikit-learn, pair by pair, in one fold of one card.

    The timed peer is several times quicker than that, but fits its sigmoids by cross-validation
    and couples them by another rule, so its scores are not the paper's.
    """
    X, shown = plain_features(condition, trials.values), trials.kind == CARDS[0]
    train, test = turn.train & shown, turn.test & shown
    theirs = plain_confidences(X[train], trials.subject[train], X[test])
    fold = run_fold(condition, correlated(condition, trials), turn)
    return np.abs(fold.scores[shown[fold.rows]] - theirs).max()


def sweep_row():
    verifier, trials = CorrelationSvm(cards=CARDS), cleaned_trials()
    rounds, swept = Plan(0, verifier.resampling).rounds(trials), conditions(verifier)
    sample, peer_s, ours_s = swept[7 :: len(swept) // N_TIMED], 0, 0
    gap = max(confidence_gap(one, trials, rounds[0]) for one in sample)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The `probability` parameter", FutureWarning)
        for one in sample:
            peer_s += once(plain_eer, one, trials, rounds)[1]
            ours_s += once(evaluate_conditions, [one], trials, rounds, 1)[1]
    work, scale = f"cards sweep, {len(swept):,} conditions ({N_TIMED} timed)", len(swept) / N_TIMED
    agreement = within("confidence difference", gap, 1e-3)
    return Row(work, "scikit-learn", peer_s * scale, ours_s * scale, 10, agreement)
