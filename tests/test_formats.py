"""Files that an earlier eegrig stored. Every later one must open them, so never make them anew."""

import shutil

import numpy as np
import pytest

import analysis
import rig
from analysis.recordings import read_study
from drivers.sound.interface import SoundSettings
from protocols import Wait
from rig.listening.sync_wiring import is_confirmed
from rig.saving.trigger_codes import study_codes
from rig.setup.loading import load_rig
from tests.support.folders import FIXTURES
from tests.support.simulation import Heard, plan_of
from tests.support.studies import events_of, omit_page

REVERSALS_S = [3.626446, 4.126472, 4.626494, 5.126520]


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FIXTURES / "format-1", tmp_path / "stored")


@pytest.fixture
def stored_2(tmp_path):
    """Its one run was deleted. In that run the screen froze, and then the window was hidden."""
    return shutil.copytree(FIXTURES / "format-2", tmp_path / "stored")


def check_first_run(study):
    run = read_study(study)[0]
    volts = run.load().volts
    assert (str(run.id), volts.shape) == ("sub-a_ses-1_task-checkerboard_run-1", (16, 1688))
    assert volts[[0, 15], 1000] == pytest.approx([-315.93552e-6, 394.66168e-6])
    assert (run.provenance.simulated, run.provenance.seed) == (True, 1)
    onsets_s = [event.onset for event in run.events if event.trial_type == "reversal"]
    assert onsets_s == pytest.approx(REVERSALS_S, abs=0.001)


def test_a_study_opens_and_takes_more_runs(stored, tmp_path, mocker):
    omit_page(mocker)
    check_first_run(stored / "study")
    rig.record(
        "rest", rig="simulated", study=stored / "study", subject="d", settings={"duration": 6}
    )
    results = analysis.analyze(stored / "study", tmp_path / "out", verifiers=["default"], window=1)
    assert results["verifiers"]["default"]["n_enrolled"] == 4


def test_a_journal_gives_its_run(stored):
    shutil.rmtree(stored / "study/sub-a")
    [saved] = rig.recover(stored / "study")
    assert saved.stop_reason is None
    check_first_run(stored / "study")
    assert saved.aspects["frames"].state == "not checked"


def test_a_journal_of_format_2_gives_its_run_and_its_verdict(stored_2):
    assert rig.recover(stored_2 / "study") == []
    [saved] = rig.recover(stored_2 / "study", deleted=True)
    failed = {name for name, aspect in saved.aspects.items() if aspect.state != "confirmed"}
    assert (saved.verdict, failed) == ("failed", {"onsets", "frames"})
    assert "stood still for 0.7 s" in saved.aspects["frames"].text
    assert "23 dB below any limit" in saved.aspects["level"].text
    _, *rows = events_of(saved.header)
    onsets_s = [float(row["onset"]) for row in rows]
    assert onsets_s == pytest.approx([2.117229, 2.626384, 4.625579, 5.134748], abs=0.001)
    assert [row["window"] for row in rows] == ["n/a", "n/a", "n/a", "hidden"]


def test_trigger_codes_and_a_confirmed_wiring_still_hold(stored_2):
    planned = plan_of(Wait(seconds=1, event="new"))
    codes = study_codes(stored_2 / "study", "test", planned, 255)
    assert codes == {"beep": 1, "foot": 2, "instruction": 3, "right_hand": 4, "new": 5}
    folder = stored_2 / "lab.calibration"
    assert is_confirmed(SoundSettings(sync_channel=2), "card", folder, Heard())


def test_a_rig_file_and_its_calibrations_open(stored):
    profiles = {
        kind: one.profile for kind, one in load_rig(stored / "lab.toml").calibrations.items()
    }
    assert profiles["amplifier"].amplifier_delay.seconds == pytest.approx(0.0039827, abs=1e-7)
    assert profiles["display"].gamma == pytest.approx(2.20148, abs=1e-5)
    assert profiles["speaker"].sound_latency.seconds == pytest.approx(0.00883, abs=1e-5)
    assert np.isfinite(profiles["speaker"].speaker.db).all()


@pytest.mark.parametrize(
    ("claim", "decision", "score"), [("a", "accept", 1.0036), ("b", "reject", -0.5287)]
)
def test_a_gallery_gives_the_scores_that_its_threshold_was_set_for(stored, claim, decision, score):
    file = next(stored.glob("study/sub-a/*/eeg/*.vhdr"))
    found = analysis.verify(file, gallery=stored / "gallery", claim=claim)
    assert (found.decision, found.score) == (decision, pytest.approx(score, abs=0.005))
