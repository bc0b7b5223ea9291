"""A gallery of responses needs both answers to be yes."""

import json

import numpy as np
import pytest

from analysis import enroll, forget, verify
from analysis.evaluation.scoring.folds import Fold
from analysis.gallery.looks import ALPHA, N_LOOKS, best_of_looks, replay_p
from analysis.gallery.store import read_gallery
from tests.support.coded import code, responding, write_coded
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


def test_forgetting_keeps_the_threshold_for_looks(coded, tmp_path):
    (gallery := tmp_path / "gallery").write_bytes(coded.read_bytes())
    forget("6", gallery=gallery)
    about = read_gallery(gallery).description
    assert about.format == 2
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
