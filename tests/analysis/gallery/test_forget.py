import pytest

import rig
from analysis import StudyError, enroll, forget, import_file, verify
from analysis.gallery.store import read_gallery
from tests.support.needs import link
from tests.support.outcome import snapshot
from tests.support.studies import bids_errors, noise, read_table, write_edf


def test_the_gallery_is_as_if_they_had_never_enrolled(eegrig, study, gallery, tmp_path):
    assert eegrig("forget", "2", "--gallery", gallery, "--study", study, "--yes").code == 0
    enroll(study, tmp_path / "anew", run=1)
    refitted, anew = read_gallery(gallery), read_gallery(tmp_path / "anew")
    assert refitted.people == list("13456")
    assert refitted.description == anew.description
    assert (refitted.enrolment.values == anew.enrolment.values).all()


def test_their_recordings_journals_and_features_go_and_nothing_else(study):
    for subject in ("2", "22"):
        rig.record("rest", rig="simulated", study=study, subject=subject, settings={"duration": 2})
    (study / "derivatives/other/sub-2").mkdir(parents=True)
    for name in ("derivatives/other/sub-2/clean.fif", "sourcedata/sub-2_task-x.bdf"):
        (study / name).touch(0o444)
    before = snapshot(study)
    theirs = {path for path in before if "sub-2" in path.parts or path.suffix == ".bdf"}
    assert {path.suffix for path in theirs} >= {".eeg", ".journal", ".npz"}
    forget("2", study=study, confirm=lambda question: "sub-2" in question)
    after = snapshot(study)
    assert set(before) - set(after) == theirs
    assert [path.name for path in after if after[path] != before[path]] == ["participants.tsv"]
    listed = [row["participant_id"] for row in read_table(study / "participants.tsv")]
    assert listed == ["sub-1", "sub-3", "sub-4", "sub-5", "sub-6", "sub-22"]


@pytest.mark.bench
def test_what_is_left_is_valid_bids(study):
    forget("2", study=study, confirm=lambda _: True)
    assert bids_errors(study) == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["2"], "add --yes"),
        (["*", "--yes"], "no person"),
        (["2/../sub-3", "--yes"], "no person"),
        (["", "--yes"], "no person"),
    ],
)
def test_without_consent_or_a_person_nothing_changes(
    eegrig, study, gallery, tmp_path, arguments, cause
):
    before = snapshot(tmp_path)
    said = eegrig("forget", *arguments, "--gallery", gallery, "--study", study)
    assert (said.code, cause in said.err) == (2, True)
    assert snapshot(tmp_path) == before


def test_features_on_a_linked_disk_go_too(study, tmp_path):
    link(study / "derivatives", (study / "derivatives").rename(tmp_path / "disk"))
    assert list(tmp_path.glob("disk/*/sub-2"))
    forget("2", study=study, confirm=lambda _: True)
    assert {folder.name[-1] for folder in tmp_path.glob("disk/*/sub-*")} == set("13456")


def test_one_session_is_not_taken_to_mean_the_whole_person(study):
    with pytest.raises(StudyError, match="only a folder inside"):
        forget("1", study=study / "sub-1/ses-1", confirm=lambda _: True)


def test_an_id_that_was_respelt_finds_its_own_person(tmp_path):
    study = tmp_path / "study"
    for number, given in enumerate(["P_1", "P-1"]):
        file = write_edf(tmp_path / f"{number}.edf", noise(number))
        import_file(file, study, subject=given, task="rest")
    forget("P-1", study=study, confirm=lambda question: "imported as P-1" in question)
    assert [folder.name for folder in study.glob("sub-*")] == ["sub-P1"]


def test_even_the_last_person_can_withdraw(study, gallery):
    for subject in "12345":
        forget(subject, gallery=gallery)
    with pytest.raises(StudyError, match="too few people"):
        verify(next(study.glob("sub-6/*/eeg/*.vhdr")), gallery=gallery, claim="6")
    forget("6", gallery=gallery)
    assert read_gallery(gallery).enrolment.values.size == 0
