"""Verifiers as scikit-learn estimators, and a researcher's own."""

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score

from analysis import StudyError, WindowVerifier, analyze, list_verifiers, make_verifier
from tests.support.studies import CHANNELS, SFREQ, lifelike, omit_page, two_runs_each, write_study

INFO = mne.create_info(list(CHANNELS), SFREQ, "eeg")
ARRAYS = {"sfreq": SFREQ, "ch_names": CHANNELS}


def epochs_of(run):
    volts = np.stack([lifelike(person, run) for person in (1, 2, 3)])
    X = volts.reshape(3, 4, 8, -1).swapaxes(1, 2).reshape(24, 4, -1)
    return X, np.repeat(["ann", "bo", "cy"], 8)


(X, y), (X_later, _) = epochs_of(1), epochs_of(2)


@pytest.mark.parametrize("name", [one["name"] for one in list_verifiers()])
def test_arrays_and_epochs_give_the_same_scores(name):
    from_arrays = clone(make_verifier(name, **ARRAYS)).fit(X, y)
    enrolment, later = (mne.EpochsArray(one, INFO, verbose=False) for one in (X, X_later))
    scores = make_verifier(name).fit(enrolment, y).decision_function(later)
    assert scores.shape == (24, 3)
    assert scores == pytest.approx(from_arrays.decision_function(X_later))
    assert from_arrays.score(X_later, y) > 0.6


def test_raws_are_matched_by_channel_name():
    enrolment, later = (
        [mne.io.RawArray(lifelike(person, run), INFO, verbose=False) for person in (1, 2, 3)]
        for run in (1, 2)
    )
    verifier = make_verifier("default").fit(enrolment, [1, 2, 3])
    backwards = [raw.reorder_channels(CHANNELS[::-1]) for raw in later]
    assert verifier.predict(backwards).tolist() == [1, 2, 3]


def test_model_selection_works():
    verifier = make_verifier("spectrum-euclid", **ARRAYS)
    assert cross_val_score(verifier, X, y, cv=2).min() > 0.9
    search = GridSearchCV(verifier, {"low_hz": [45.0, 8.0], "high_hz": [60.0]}, cv=2)
    assert search.fit(X, y).best_score_ > 0.9


@pytest.mark.parametrize(
    ("volts", "people", "context", "remedy"),
    [
        (X * 1e6, y, ARRAYS, "Multiply µV"),
        (X, y, {}, "needs sfreq"),
        (X[0], y[:4], ARRAYS, "shape"),
        (X, y[:5], ARRAYS, "each of 24"),
        (np.where(X > 1e-5, np.nan, X), y, ARRAYS, "NaN"),
    ],
)
def test_bad_input_is_named(volts, people, context, remedy):
    with pytest.raises(StudyError, match=remedy):
        make_verifier("default", **context).fit(volts, people)


def test_a_flat_probe_resembles_nobody():
    verifier = make_verifier("default", **ARRAYS)
    with pytest.raises(NotFittedError):
        verifier.predict(X)
    assert np.isneginf(verifier.fit(X, y).decision_function(0 * X[:1])).all()


class LogPower(WindowVerifier):
    """Each channel's log variance."""

    name = "log-power"
    cost: float = 1.0

    def measure(self, windows):
        return np.log(windows.var(axis=2))

    def matcher(self):
        return LogisticRegression(C=self.cost, max_iter=1000)


def test_a_researchers_own_verifier_is_evaluated_like_ours(tmp_path, mocker):
    omit_page(mocker)
    study = write_study(tmp_path / "study", two_runs_each(5, lifelike))
    results = analyze(study, tmp_path / "out", verifiers=[LogPower()], settings={"cost": "10"})
    figures = results["verifiers"]["log-power"]
    assert figures["parameters"] == {"window": 4, "cost": 10}
    assert figures["identification"]["rank1"] > 0.9
    assert "log variance" in figures["methods"]
    assert LogPower(**ARRAYS).fit(X, y).score(X_later, y) > 0.9
