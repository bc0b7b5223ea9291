"""Stimuli that never appeared, or lasted the wrong time, are left out and counted."""

import pytest

from analysis import Progress, analyze, enroll, verify
from analysis.evaluation.failed_stimuli import count_left_out, without_failed_stimuli
from analysis.gallery.store import read_gallery
from analysis.inspection import evoked
from analysis.recordings import read_study
from analysis.signals.events import Event
from analysis.study.sidecar import Provenance
from tests.support.folders import FIXTURES
from tests.support.simulation import Heard
from tests.support.studies import lifelike, noise, omit_page, read_table, two_runs_each, write_study

FRAME_S = 1 / 120
ONE_OF_EACH = [
    "spectrum-euclid",
    "bandpower-euclid",
    "bilinear-ar-nn",
    "correlation-svm",
    "vep-lda",
]
SINGLE_TRIALS = {"average": 1, "cycles": 1, "artifacts": "B1", "epochs": 5}


def flashes(length_s):
    """Of each four, the second is missed and the third too long."""
    columns = (
        {"missed": int(n % 4 == 1), "wrong_length": int(n % 4 == 2)} for n in range(length_s)
    )
    return [Event(float(n), 0.0, "flash", details=one) for n, one in enumerate(columns)]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    runs = two_runs_each(3, lambda *seed: lifelike(*seed, seconds=16))
    return write_study(tmp_path_factory.mktemp("failed"), runs, [flashes])


def places_probed(out, name):
    rows = read_table(out / "scores.csv")
    return {float(row["onset"]) % 4 for row in rows if row["verifier"] == name}


def test_no_verifier_and_no_mean_response_uses_them(study, tmp_path, mocker):
    spy, heard = mocker.spy(evoked, "Response"), Heard()
    options = {"events": ["flash"], "window": 1, "settings": SINGLE_TRIALS, "brief": True}
    results = analyze(study, tmp_path, verifiers=ONE_OF_EACH, progress=heard, **options)
    for name in ONE_OF_EACH:
        assert places_probed(tmp_path, name) == {0, 3}
    assert {one.n_trials for one in spy.spy_return_list} == {7}  # the first has no baseline
    assert list(results["stimuli_left_out"].values()) == [{"missed": 4, "wrong_length": 4}] * 6
    notice = "Stimuli left out: 24 marked as missed and 24 shown for the wrong length."
    assert notice in heard.warnings[0]
    assert notice in (tmp_path / "report.html").read_text("utf-8")


def test_missed_ones_can_be_kept_if_only_the_sensor_failed(study, tmp_path):
    options = {"verifiers": ["bandpower-euclid"], "settings": {"cycles": 1}, "brief": True}
    assert analyze(study, tmp_path, allow=["missed"], **options)["allowed"] == ["missed"]
    assert places_probed(tmp_path, "bandpower-euclid") == {0, 1, 3}
    assert "were kept" in (tmp_path / "report.html").read_text("utf-8")


def test_a_gallery_neither_enrols_nor_verifies_with_them(study, tmp_path):
    enroll(study, gallery := tmp_path / "gallery", verifier="bandpower-euclid", window=1, run=1)
    assert len(read_gallery(gallery).enrolment.values) == 3 * 8
    assert verify(next(study.rglob("*run-2_eeg.vhdr")), gallery=gallery, claim="1").n_probes == 8


def test_a_verifier_with_nothing_left_says_why(tmp_path, mocker):
    omit_page(mocker)
    unseen = [lambda _: [Event(1.0, 1.0, "reversal", details={"missed": 1})]]
    study = write_study(tmp_path / "study", two_runs_each(2, noise), unseen)
    reason = analyze(study, tmp_path / "out")["verifiers"]["vep-lda"]["skipped"]
    assert reason.startswith("Stimuli left out: 4 marked as missed")


@pytest.mark.parametrize(
    ("frames", "columns", "wrong"),
    [
        (1, {"dropped_frames": 0}, 0),
        (2, {"dropped_frames": 1}, 1),
        (2, {"dropped_frames": 0}, 0),  # lengthened on purpose
        (5, {"dropped_frames": 1}, 0),
        (4, {"dropped_frames": 1}, 1),
        (2, {"dropped_frames": 1, "wrong_length": 0}, 0),
        (2, {"dropped_frames": 1, "text": "Did you see it?"}, 0),
    ],
)
def test_a_run_that_does_not_state_it_has_the_length_worked_out(tmp_path, frames, columns, wrong):
    marks = [lambda _: [Event(1.0, frames * FRAME_S, "flash", details=columns)]]
    recorded = Provenance(origin="live", screen={"refresh_hz": 1 / FRAME_S})
    write_study(tmp_path, {(1, 1, 1): noise(0, seconds=3)}, marks, provenance=recorded)
    [run] = without_failed_stimuli(read_study(tmp_path), (), Progress())
    assert count_left_out(run)["wrong_length"] == wrong


def test_sound_runs_of_the_first_format_lose_nothing():
    stored = read_study(FIXTURES / "format-1/study")
    kept = without_failed_stimuli(stored, (), Progress())
    assert [one.events for one in kept] == [one.events for one in stored]
