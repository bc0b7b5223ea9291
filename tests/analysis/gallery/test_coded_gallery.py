"""A gallery of responses needs both answers to be yes."""

import json

import numpy as np
import pytest

from analysis import StudyError, enroll, forget, verify
from analysis.evaluation.scoring.folds import Fold
from analysis.gallery.looks import ALPHA, N_LOOKS, best_of_looks, replay_p
from analysis.gallery.store import read_gallery
from tests.support.coded import code, responding, write_coded
from tests.support.galleries import check_stored_matcher
from tests.support.simulation import Heard
from tests.support.studies import write_edf


@pytest.fixture(scope="module")
def coded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("coded")
    enroll(write_coded(folder / "study", 6), folder / "gallery", verifier="coded-response")
    return folder / "gallery"


def saved(folder, volts, events):
    marks = [(one.onset, None, one.trial_type) for one in events]
    return write_edf(folder / "probe.edf", volts, marks=marks)


@pytest.mark.parametrize("seconds", [4, 20])
@pytest.mark.parametrize(
    ("wearer", "seen", "decision", "live"),
    [(1, 50, "accept", True), (1, 51, "reject", False), (2, 50, "reject", None)],
    ids=["the owner", "a replay", "another person"],
)
def test_verify(coded, tmp_path, seconds, wearer, seen, decision, live):
    volts = responding(wearer, code(seen, seconds=seconds), 9, seconds=seconds)
    found = verify(saved(tmp_path, volts, code(50, seconds=seconds)), gallery=coded, claim="1")
    assert found.decision == decision
    assert live in (None, found.live)
    assert ("replay" in (found.reason or "")) == (not found.live)


def test_the_owners_eeg_that_is_not_locked_does_not_vouch_for_them(coded, tmp_path, mocker):
    scores = np.array([0.0, 0.0, 99.0])
    mocker.patch("analysis.gallery.claim.Claim.scores", return_value=(scores, scores))
    mocker.patch("analysis.gallery.claim.Claim.locking", return_value=np.array([6.0, 6.0, 0.0]))
    events = code(50, seconds=12)
    found = verify(
        saved(tmp_path, responding(1, events, seconds=12), events), gallery=coded, claim="1"
    )
    assert (found.decision, found.live, found.score) == ("reject", True, 0)


def test_a_file_without_markers_cannot_tell(coded, tmp_path):
    found = verify(saved(tmp_path, responding(1, code(50)), []), gallery=coded, claim="1")
    assert (found.decision, found.live) == ("cannot tell", None)
    assert "rise, fall" in found.reason


def test_the_command_names_a_replay(eegrig, coded, tmp_path):
    file = saved(tmp_path, responding(1, code(51), 9), code(50))
    said = eegrig("verify", file, "--gallery", coded, "--claim=1")
    assert (said.code, said.out.startswith("reject"), "replay" in said.out) == (1, True, True)
    said = eegrig("verify", file, "--gallery", coded, "--claim=1", "--json")
    assert json.loads(said.out)["live"] is False


def test_an_absent_kind_of_marker_is_named(coded, tmp_path):
    falls, heard = [one for one in code(50) if one.trial_type == "fall"], Heard()
    verify(
        saved(tmp_path, responding(1, code(50)), falls), gallery=coded, claim="1", progress=heard
    )
    assert "no marker rise" in str(heard.warnings)


def test_whoever_does_not_respond_is_not_enrolled(tmp_path):
    def all_but(*silent):
        return lambda p, events, *more, **length: responding(
            p, events * (p not in silent), *more, **length
        )

    study, heard = write_coded(tmp_path / "study", 4, all_but(3), seconds=16), Heard()
    made = enroll(study, tmp_path / "gallery", verifier="coded-response", progress=heard)
    assert (made.people, made.not_locked < 0.2) == (("1", "2", "4"), True)
    assert "The EEG of 3 is not locked" in str(heard.warnings)
    assert "regular" not in str(heard.warnings)
    study = write_coded(tmp_path / "other", 2, all_but(1), seconds=16)
    with pytest.raises(StudyError, match="Fewer than two people's EEG is locked"):
        enroll(study, tmp_path / "none", verifier="coded-response")


def test_regular_stimuli_confirm_no_life(enrolled, tmp_path):
    heard, study = Heard(), enrolled / "study"
    enroll(study, tmp_path / "gallery", verifier="coded-response", run=1, far=0.2, progress=heard)
    found = verify(
        next(study.glob("sub-1/*/eeg/*2_eeg.vhdr")), gallery=tmp_path / "gallery", claim="1"
    )
    assert (found.live, found.live_score > found.live_threshold) == (None, True)
    assert "regular times" in found.reason
    assert found.reason in heard.warnings


def test_forgetting_keeps_the_threshold_for_looks(coded, tmp_path):
    (gallery := tmp_path / "gallery").write_bytes(coded.read_bytes())
    forget("6", gallery=gallery)
    about = read_gallery(gallery).description
    assert about.format == 2
    check_stored_matcher(gallery)
    assert about.threshold.sequential >= about.threshold.score


def test_looking_thrice_passes_no_more_replays_than_looking_once():
    locking = np.random.default_rng(0).normal(size=(20_000, N_LOOKS)).tolist()
    looks = np.array([[replay_p(z[: n + 1]) for n in range(N_LOOKS)] for z in locking])
    assert 0.002 < (looks <= ALPHA).any(axis=1).mean() < 0.005
    assert (looks <= ALPHA * N_LOOKS).any(axis=1).mean() > 0.008


def test_an_impostors_best_look():
    scores = np.array([[9.0], [0.0], [3.0], [0.0], [6.0]])
    fold = Fold(("b",), np.array(["a"]), np.arange(5), np.array(list("abbbb")), scores)
    assert best_of_looks([fold]).tolist() == [1.5, 3.0]
