import json
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import StudyError, enroll, list_verifiers, verify
from analysis.gallery import store
from analysis.gallery.claim import Claim
from analysis.gallery.store import read_gallery
from analysis.signals.eeg import Eeg
from analysis.signals.events import Event
from tests.support.galleries import check_stored_matcher
from tests.support.simulation import Heard
from tests.support.studies import (
    CHANNELS,
    SFREQ,
    distinct,
    lifelike,
    noise,
    two_runs_each,
    write_edf,
    write_study,
)


def second_run(study, person):
    return next(study.glob(f"sub-{person}/*/eeg/*run-2_eeg.vhdr"))


@pytest.mark.parametrize("name", [one["name"] for one in list_verifiers()])
def test_any_verifier_tells_a_later_run_from_anothers(enrolled, tmp_path, name):
    study, gallery = enrolled / "study", tmp_path / "gallery"
    made = enroll(study, gallery, verifier=name, run=1, far=0.2)
    own, other = (verify(second_run(study, p), gallery=gallery, claim="1") for p in (1, 4))
    assert made.people == tuple("123456")
    Claim(gallery, "1").warm_up()
    assert (own.decision, other.decision) == ("accept", "reject")
    check_stored_matcher(gallery)


def test_the_commands(eegrig, study, tmp_path):
    made = eegrig("enroll", study, "--out=new", "--run=1")
    assert (made.code, "Enrolled 6 people" in made.out) == (0, True)
    assert "cannot support a false-accept rate of 1%" in made.err
    assert (tmp_path / "new").stat().st_mode & 0o777 == 0o600 or sys.platform == "win32"
    assert eegrig("enroll", study, "--out=new").code == 2
    file = write_edf(tmp_path / "later.edf", lifelike(2, 7))
    for claim, code, decision in (("2", 0, "accept"), ("sub-3", 1, "reject")):
        said = eegrig("verify", file, "--gallery=new", "--claim", claim, "--json")
        assert (said.code, json.loads(said.out)["decision"]) == (code, decision)
    assert "has no person '9'" in eegrig("verify", file, "--gallery=new", "--claim=9").err


@pytest.mark.parametrize("far", [0.02, 0.2])
def test_strangers_are_let_in_at_about_the_chosen_rate(tmp_path, far):
    study = write_study(tmp_path / "study", {(p, 1, 1): distinct(p, 1) for p in range(30)})
    heard = Heard()
    made = enroll(study, tmp_path / "gallery", far=far, progress=heard)
    gallery = read_gallery(tmp_path / "gallery")
    strangers = (Eeg(distinct(p, 1), SFREQ, CHANNELS) for p in range(100, 160))
    probes = np.vstack(
        [gallery.verifier.features(eeg, gallery.sampling).values for eeg in strangers]
    )
    accepted = gallery.matcher.decision_function(probes) >= made.threshold
    assert accepted.mean() == pytest.approx(far, rel=0.4)
    assert made.lowest_supported_far == 3 / (30 * 24)
    assert "cannot support" not in str(heard.warnings)


def test_other_runs_change_nothing(enrolled, tmp_path):
    runs = two_runs_each(6, lambda p, run: lifelike(p, run) if run == 1 else noise(p))
    enroll(write_study(tmp_path / "study", runs), tmp_path / "gallery", run=1)
    ours, theirs = (read_gallery(folder / "gallery") for folder in (tmp_path, enrolled))
    assert ours.description == theirs.description


def test_a_table_in_another_order_gives_the_same_answer(gallery, tmp_path):
    volts = lifelike(2, 7)
    expected = verify(write_edf(tmp_path / "a.edf", volts), gallery=gallery, claim="2")
    np.savetxt(tmp_path / "a.csv", volts[::-1].T * 1e6 + 4200, delimiter=";")
    options = {"sfreq": SFREQ, "channels": CHANNELS[::-1]}
    found = verify(tmp_path / "a.csv", gallery=gallery, claim="2", **options)
    assert found.score == pytest.approx(expected.score, abs=0.005)


def test_markers_names_a_column_as_for_import(eegrig, gallery, tmp_path):
    microvolts = lifelike(2, 7).T * 1e6
    rows = np.column_stack([microvolts, np.arange(len(microvolts)) % 500 == 100])
    file = tmp_path / "a.csv"
    np.savetxt(file, rows, "%.3f", ",", header=",".join([*CHANNELS, "cue"]), comments="")
    command = ("verify", file, "--gallery", gallery, "--claim=2", f"--sfreq={SFREQ}")
    assert '--markers "cue"' in eegrig(*command).err
    said = eegrig(*command, "--markers=cue")
    assert "scores" in said.out
    assert "--markers" not in said.err


def with_flat_end(volts):
    volts[:, 1500:] = 0
    return volts


@pytest.mark.parametrize(
    ("volts", "reason"),
    [
        (np.zeros((4, 1280)), "flat"),
        (with_flat_end(lifelike(2, 7)), "flat"),
        (lifelike(2, 7) * [[0], [0], [1], [1]], "flat"),
        (lifelike(2, 7) + 30 * noise(1), "noisy"),
        (0.01 * noise(1), "unlike"),
        (lifelike(2, 7, seconds=2), "no whole probe"),
    ],
)
def test_bad_signal_cannot_be_told_and_never_exits_0(eegrig, gallery, tmp_path, volts, reason):
    said = eegrig("verify", write_edf(tmp_path / "a.edf", volts), "--gallery", gallery, "--claim=2")
    assert said.code == 1
    assert said.out.startswith("cannot tell")
    assert reason in said.out


def test_another_montage_is_refused(gallery, tmp_path):
    file = write_edf(tmp_path / "a.edf", lifelike(2, 7), labels=("O1", "Oz", "O2", "Fz"))
    with pytest.raises(StudyError, match=r"another montage.*Cz"):
        verify(file, gallery=gallery, claim="2")


def test_a_lower_rate_is_refused(gallery, tmp_path):
    np.savetxt(tmp_path / "a.csv", lifelike(2, 7).T * 1e6)
    with pytest.raises(StudyError, match="Record at 128 Hz"):
        verify(tmp_path / "a.csv", gallery=gallery, claim="2", sfreq=100, channels=CHANNELS)


def test_two_people_do_not_let_in_every_stranger(tmp_path):
    study = write_study(tmp_path / "study", two_runs_each(2, lifelike))
    enroll(study, tmp_path / "gallery", run=1)
    files = [write_edf(tmp_path / f"{p}.edf", lifelike(p, 3)) for p in range(1, 9)]
    found = [verify(file, gallery=tmp_path / "gallery", claim="1").decision for file in files]
    assert [decision == "accept" for decision in found] == [True] + [False] * 7


def test_markers_without_a_contrast_serve_a_flash_gallery(tmp_path):
    def flashes(length_s):
        return [Event(float(n), 0.0, "flash", details={"contrast": 5}) for n in range(length_s)]

    study = write_study(tmp_path / "study", two_runs_each(4, lifelike), [flashes])
    enroll(study, tmp_path / "gallery", verifier="bandpower-euclid", far=0.2)
    marks = [(n, 0, "flash") for n in range(39)]
    file = write_edf(tmp_path / "a.edf", lifelike(2, 7), marks=marks)
    assert verify(file, gallery=tmp_path / "gallery", claim="2").decision == "accept"


def test_a_gallery_holds_features_and_no_pickle(gallery):
    with np.load(gallery, allow_pickle=False) as stored:
        fitted = {"matcher.json", "matcher-float64", "matcher-float32", "matcher-int64"}
        assert set(stored) == {"gallery.json", "values", "subject", "session", "span", *fitted}
        assert stored["matcher-float64"].ndim == 1
        assert stored["values"].shape == (60, 7, 10 + 4 + 4 + 2)
        assert json.loads(stored["gallery.json"])["format"] == 2


@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_damage_is_an_error_or_harmless(enrolled, place, cut):
    whole, damaged = (enrolled / "gallery").read_bytes(), enrolled / "damaged"
    at = int(place * len(whole))
    damaged.write_bytes(whole[:at] + (b"" if cut else bytes([whole[at] ^ 4]) + whole[at + 1 :]))
    try:
        found = read_gallery(damaged)
    except StudyError as error:
        assert "Restore it" in str(error) or "limit" in str(error)  # noqa: PT017
    else:
        expected = read_gallery(enrolled / "gallery")
        assert found.description == expected.description
        values = expected.enrolment.values
        assert (found.enrolment.values == values).all()
        scores = expected.matcher.decision_function(values)
        assert found.matcher.decision_function(values) == pytest.approx(scores)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    with zipfile.ZipFile(tmp_path / "gallery", "w") as archive:
        archive.writestr("gallery.json", '{"format": 3}')
    with pytest.raises(StudyError, match="Upgrade"):
        read_gallery(tmp_path / "gallery")


def test_a_failed_write_leaves_the_old_gallery(gallery, mocker):
    before = gallery.read_bytes()
    mocker.patch("os.fsync", side_effect=OSError(28, "No space left"))
    with pytest.raises(OSError, match="No space"):
        store.write_gallery(gallery, read_gallery(gallery))
    assert [file.read_bytes() for file in gallery.parent.iterdir()] == [before]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"far": 5}, "--far cannot be 5"),
        ({"run": 3}, "those runs"),
        ({"window": 30, "run": 1}, "Fewer than two people have 3 usable"),
        ({"window": 300}, "Fewer than two people have 3 usable"),
        ({"events": ["beep"]}, "No recording has an event"),
    ],
)
def test_what_cannot_be_enrolled_says_why(study, tmp_path, options, cause):
    with pytest.raises(StudyError, match=cause):
        enroll(study, tmp_path / "new", **options)
    assert not (tmp_path / "new").exists()
