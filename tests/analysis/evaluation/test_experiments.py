"""The papers' own sampling, the control without the stimulus, and identification."""

import shutil

import numpy as np
import pytest
from sklearn.metrics import confusion_matrix, top_k_accuracy_score

from analysis import StudyError, analyze
from analysis.evaluation.scoring.folds import Fold
from analysis.evaluation.scoring.identification import identify
from analysis.signals.events import Event
from analysis.verifiers.published.correlation_svm import CorrelationSvm
from tests.support.simulation import Heard
from tests.support.studies import (
    ALL_STIMULI,
    SFREQ,
    distinct,
    every,
    lifelike,
    noise,
    omit_page,
    read_table,
    two_runs_each,
    write_study,
)


@pytest.fixture(autouse=True)
def _no_page(mocker):
    omit_page(mocker)


def test_searching_on_the_probes_finds_people_in_pure_noise(tmp_path):
    """The ultrasound paper's sizes: 10 people, 4+4 training and 4+4 test samples, 56 votes."""
    runs = {(p, 1, 1): noise(p, seconds=32, n_channels=14) for p in range(10)}
    study = write_study(tmp_path / "study", runs, [every(4, "personal", 4.0)])
    options = {"verifiers": ["vote-fusion"], "window": 4}
    published = analyze(study, tmp_path / "published", split="published", **options)["verifiers"]
    ours = analyze(study, tmp_path / "ours", brief=True, **options)["verifiers"]["vote-fusion"]
    optimistic = published["vote-fusion"]["optimistic"]
    assert optimistic["eer"] < 0.02
    assert optimistic["eer_leak_free"] == pytest.approx(0.5, abs=0.1)
    assert published["vote-fusion"]["eer"] == pytest.approx(0.5, abs=0.1)
    assert ours["eer"] == pytest.approx(0.5, abs=0.12)


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("people"), two_runs_each(5, lifelike), ALL_STIMULI)


@pytest.mark.parametrize(
    ("name", "rounds", "tests_of_each", "enrolled"),
    [
        ("spectrum-euclid", 20, None, 5),
        ("scalogram-euclid", 10, None, 5),
        ("bilinear-ar-nn", 10, None, 5),
        ("correlation-svm", 15, 1, 3),
        ("vep-lda", 4, 1, 5),
    ],
)
def test_each_paper_has_its_own_sampling(people, tmp_path, name, rounds, tests_of_each, enrolled):
    figures = analyze(people, tmp_path, verifiers=[name], split="published", brief=True)
    figures, rows = figures["verifiers"][name], read_table(tmp_path / "scores.csv")
    assert (figures["split"], figures["n_enrolled"]) == ("published", enrolled)
    assert len({row["fold"] for row in rows}) == rounds
    assert figures["attackers"] == ("known" if enrolled == 5 else "unknown")
    assert figures["eer"] < 0.2
    if tests_of_each:
        genuine = [(r["subject"], r["run"], r["onset"]) for r in rows if r["attempt"] == "genuine"]
        assert len(genuine) == len(set(genuine))


@pytest.mark.parametrize("name", ["scalogram-euclid", "correlation-svm", "vep-lda"])
def test_a_sweeps_best_appears_only_when_asked_for_and_beside_the_headline(people, tmp_path, name):
    settings = (
        {"sweep_step": 64, "draws": 3, "artifacts": "B1"} if name == "correlation-svm" else {}
    )
    ours, published = (
        analyze(people, tmp_path / split, verifiers=[name], split=split, settings=settings)
        for split in ("auto", "published")
    )
    figures = published["verifiers"][name]
    assert "optimistic" not in ours["verifiers"][name]
    assert figures["optimistic"]["eer_leak_free"] == pytest.approx(figures["eer"])
    assert "the best of" in figures["optimistic"]["how"]


@pytest.mark.parametrize("name", ["bilinear-ar-nn", "correlation-svm"])
def test_probes_longer_than_the_markers_interval_do_not_overlap(people, tmp_path, name):
    analyze(people, tmp_path, verifiers=[name], events=["flash"], window=8, brief=True)
    assert {float(row["onset"]) for row in read_table(tmp_path / "scores.csv")} == {
        0,
        8,
        16,
        24,
        32,
    }


@pytest.mark.parametrize(("window", "noted"), [(0.5, True), (4, False)])
def test_segments_too_short_for_their_feature_are_noted(people, tmp_path, window, noted):
    results = analyze(people, tmp_path, verifiers=["lyapunov-time-svm"], window=window, brief=True)
    assert ("undefined" in str(results["verifiers"]["lyapunov-time-svm"]["notes"])) == noted


def test_no_option_is_ignored_in_silence(people, tmp_path):
    options = {"verifiers": ["default"], "window": 2, "settings": {"window": 8}}
    analyze(people, tmp_path / "both", progress=(heard := Heard()), **options)
    assert heard.warnings == ["--window 2 overrules --set window."]
    shutil.rmtree(tmp_path / "both")
    results = analyze(people, tmp_path, verifiers=["correlation-svm"], settings={"cards": "nope"})
    assert "no marker in use" in results["verifiers"]["correlation-svm"]["skipped"]


def test_published_sampling_of_one_person_is_refused(people, tmp_path):
    with pytest.raises(StudyError, match="needs everyone"):
        analyze(people / "sub-1", tmp_path, split="published")


def test_the_literal_impostor_is_the_same_person(tmp_path):
    """These people differ from each other, and respond to no music."""
    runs = {(p, 1, 1): lifelike(p, seconds=64) for p in (1, 2, 3)}

    def pieces(length_s):
        heard = [("personal", ""), ("unrelated", 1), ("unrelated", 2), ("unrelated", 3)]
        return [
            Event(2.0 * n, 2.0, heard[n % 4][0], details={"owner": heard[n % 4][1]})
            for n in range(length_s // 2)
        ]

    study = write_study(tmp_path / "study", runs, [pieces])
    analyze(study, tmp_path / "out", verifiers=["spectrum-euclid"], split="published")
    rows = read_table(tmp_path / "out/tables/ultrasound-impostors.csv")
    others, literal, attack = (float(row["EER, leak-free"]) for row in rows)
    assert max(others, attack) < 0.05
    assert literal == pytest.approx(0.5, abs=0.15)


def halves(length_s):
    return [Event(0.0, length_s / 2, "personal"), Event(length_s / 2, length_s / 2, "rest")]


@pytest.mark.parametrize(
    ("stimulated", "resting", "sign"),
    [(lifelike, noise, -1), (noise, lifelike, 1), (noise, noise, 0), (lifelike, lifelike, 0)],
)
def test_the_control_tells_what_the_stimulus_added(tmp_path, stimulated, resting, sign):
    runs = two_runs_each(6, lambda *seed: np.hstack([stimulated(*seed, 1), resting(*seed, 2)]))
    study = write_study(tmp_path / "study", runs, [halves])
    results = analyze(
        study, tmp_path / "out", verifiers=["spectrum-euclid"], settings={"window": 4}
    )
    control = results["verifiers"]["spectrum-euclid"]["control"]
    low, high = control["difference_interval"]
    assert (control["without"], control["n_people"], control["n_genuine_probes"]) == ("rest", 6, 60)
    assert low < control["difference"] < high
    assert (low > 0) - (high < 0) == sign


def test_the_flashs_control_is_the_blank_and_its_probes_are_of_one_contrast(tmp_path):
    def flashes(length_s):
        contrasts = np.repeat([0, 5, 100], length_s // 3).tolist()
        return [
            Event(float(n), 0.0, "flash", details={"contrast": c}) for n, c in enumerate(contrasts)
        ]

    runs = two_runs_each(4, lambda *seed: lifelike(*seed, seconds=90))
    for volts in runs.values():
        volts[:, : round(30 * SFREQ)] = noise(round(abs(volts[0, 0]) * 1e12), seconds=30)
    study = write_study(tmp_path / "study", runs, [flashes])
    options = {"verifiers": ["bandpower-euclid"], "settings": {"cycles": 3}}
    figures = analyze(study, tmp_path / "out", **options)["verifiers"]["bandpower-euclid"]
    assert figures["control"]["without"] == "0% contrast"
    assert figures["control"]["difference_interval"][1] < 0
    assert {float(row["onset"]) // 30 for row in read_table(tmp_path / "out/scores.csv")} == {1}


def test_a_study_without_rest_is_told_how_to_get_a_control(tmp_path):
    study = write_study(tmp_path / "study", two_runs_each(3, distinct))
    figures = analyze(study, tmp_path / "out", verifiers=["vep-lda"])["verifiers"]["vep-lda"]
    assert "Record the rest protocol" in figures["control"]["skipped"]


def test_a_card_score_does_not_depend_on_how_many_are_enrolled():
    """Nobody resembles this probe, so all are equally likely."""
    for n_people in (2, 5, 20):
        X = np.random.default_rng(0).random((3 * n_people, 40))
        X[:, 0] = 0
        matcher = CorrelationSvm().matcher().fit(X, np.arange(len(X)) // 3)
        far_away = np.r_[0, np.full(39, 9.0)][None]
        assert matcher.decision_function(far_away) == pytest.approx(1 / 20, abs=0.005)


def fold_of(scores, subjects, enrolled):
    rows = np.arange(len(scores))
    return Fold(
        enrolled=enrolled, left_out=(), rows=rows, subjects=subjects, scores=scores, threshold=None
    )


def test_identification_is_scikit_learns():
    rng, names = np.random.default_rng(0), np.array(list("abcde"))
    subjects = rng.choice(names, 200)
    scores = rng.normal(size=(200, 5)) + (subjects[:, None] == names)
    found = identify([fold_of(scores, subjects, names)])
    expected = [top_k_accuracy_score(subjects, scores, k=k) for k in range(1, 5)]
    assert found.cmc == pytest.approx([*expected, 1])
    assert found.confusion == pytest.approx(confusion_matrix(subjects, names[scores.argmax(1)]))


def test_ties_earn_what_guessing_would_and_a_refusal_nothing():
    names, scores = np.array(list("abcd")), np.array([[1.0] * 4, [np.nan] * 4])
    found = identify([fold_of(scores, names[:2], names)])
    assert found.cmc == pytest.approx([0.125, 0.25, 0.375, 0.5])
