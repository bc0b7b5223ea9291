"""Excluding, relabelling and noting, and what a kill in the middle leaves."""

import json
import os
import shutil
from itertools import count
from pathlib import Path

import mne_bids
import numpy as np
import pytest

from analysis import StudyError, analyze, enroll, exclude, forget, import_file, note, relabel
from analysis.computing.cache import IN_STUDY, Cache
from analysis.recordings import read_study
from analysis.study.participants import store_answers
from rig import list_runs, record, recover
from tests.support.folders import FIXTURES
from tests.support.needs import link
from tests.support.outcome import snapshot
from tests.support.simulation import Heard
from tests.support.studies import (
    bids_errors,
    lifelike,
    read_table,
    two_runs_each,
    write_edf,
    write_study,
)

NAME = "sub-a_ses-1_task-checkerboard_run-1"
MOVED = "sub-b_ses-1_task-checkerboard_run-2"


@pytest.fixture
def study(tmp_path):
    """As the first release wrote it. Only subject a has a journal."""
    return shutil.copytree(FIXTURES / "format-1/study", tmp_path / "study")


@pytest.fixture
def header(study):
    return study / f"sub-a/ses-1/eeg/{NAME}_eeg.vhdr"


def names(study):
    return [str(one.id) for one in read_study(study)]


@pytest.mark.bench
def test_the_study_stays_valid_after_every_command(eegrig, study, header):
    (study / "participants.tsv").write_text(
        "participant_id\tage\nsub-a\t30\nsub-b\t40\nsub-c\t50\n"
    )
    scan = f"filename\tacq_time\neeg/{NAME}_eeg.vhdr\t2026-01-02T03:04:05\n"
    (study / "sub-a/ses-1/sub-a_ses-1_scans.tsv").write_text(scan)
    samples = read_study(study)[0].load().volts
    for command in (
        ["exclude", header, "--why", "The cap slipped"],
        ["exclude", header, "--undo"],
        ["note", header, "Sleepy\x1b[2J"],
        ["relabel", header, "--subject", "d", "--session", "2"],
    ):
        assert (eegrig(*command).code, bids_errors(study)) == (0, [])
    path = mne_bids.BIDSPath("d", "2", "checkerboard", run=1, root=study, datatype="eeg")
    np.testing.assert_array_equal(mne_bids.read_raw_bids(path, verbose="error").get_data(), samples)
    assert [tuple(row.values()) for row in read_table(study / "participants.tsv")] == [
        ("sub-b", "40"), ("sub-c", "50"), ("sub-d", "30"),
    ]  # fmt: skip
    assert not list(study.rglob("sub-a*"))
    *_, listed = json.loads(eegrig("runs", study, "--json").out)
    assert [one.split(" ", 1)[1] for one in listed["changes"]] == [
        "exclude The cap slipped", "include", "note Sleepy [2J", f"relabel {NAME}",
    ]  # fmt: skip


def test_an_excluded_run_is_in_no_figure_and_no_gallery(tmp_path):
    study = write_study(tmp_path / "study", two_runs_each(4, lifelike))
    for header in study.glob("sub-3/*/eeg/*.vhdr"):
        header.with_suffix(".eeg").write_bytes(b"so damaged that it could not be analyzed")
        exclude(header, why="<b>Asleep</b>")
    assert enroll(study, tmp_path / "gallery").people == ("1", "2", "4")
    results = analyze(study, tmp_path / "out", verifiers=["default"], brief=True)
    assert results["verifiers"]["default"]["n_enrolled"] == 3
    assert list(results["excluded_runs"].values()) == ["<b>Asleep</b>"] * 2
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "sub-3_ses-1_task-test_run-2: &lt;b&gt;Asleep&lt;/b&gt;" in page


def test_an_exclusion_deletes_nothing_and_can_be_undone(study, header):
    before = snapshot(study)
    exclude(header, why="Asleep")
    assert (NAME in names(study), recover(study)) == (False, [])
    changed = [path for path, content in before.items() if snapshot(study)[path] != content]
    assert [Path(path).name for path in changed] == [f"{NAME}_eeg.json"]
    exclude(header.with_name(f"{NAME}_events.tsv"), undo=True)
    assert NAME in names(study)


def test_a_run_that_is_made_anew_keeps_its_changes(study, header):
    exclude(header, why="Asleep")
    journal = next(study.rglob("*.journal")).read_bytes()
    moved = relabel(header, subject="b")
    moved.unlink()
    [saved] = recover(study, deleted=True)
    assert (saved.header, next(study.rglob("*.journal")).read_bytes()) == (moved, journal)
    assert [one.excluded for one in list_runs(study)] == [None, "Asleep", None]


def test_features_follow_the_run_and_are_forgotten_with_its_true_owner(study, header):
    (cache := study / IN_STUDY).mkdir(parents=True)
    Cache(cache).of("a", NAME).call(np.ones, 3)
    (cache / "sub-a/of-the-first-release.npz").touch()
    relabel(header, subject="b")
    assert [file.parent for file in cache.rglob("*.npz")] == [cache / "sub-b" / MOVED]
    forget("b", study=study, confirm=lambda _: True)
    assert [file for file in study.rglob("sub-*") if "sub-c" not in file.name] == []


def test_a_name_is_not_kept_in_the_record(study, header):
    named = relabel(header, subject="Jane")
    relabel(named, subject="07", progress=(heard := Heard()))
    assert not any(b"Jane" in file.read_bytes() for file in study.rglob("*") if file.is_file())
    assert not list(study.rglob("*Jane*"))
    assert "never altered" in heard.warnings[-1]


def test_a_name_that_was_imported_goes_altogether(tmp_path):
    write_edf(tmp_path / "one.edf", lifelike(1))
    [header] = import_file(
        tmp_path / "one.edf", study := tmp_path / "s", subject="Jane Doe", task="a"
    )
    relabel(header, subject="07")
    assert not any(b"Jane" in file.read_bytes() for file in study.rglob("*") if file.is_file())


def test_two_visits_are_not_merged(study):
    saved = record("rest", rig="simulated", study=study, subject="aa", settings={"duration": 1})
    sidecar = saved.header.with_suffix(".json")
    described = json.loads(sidecar.read_text("utf-8"))
    described["EEGRig"]["started"] = "2030-01-01T00:00:00Z"
    sidecar.write_text(json.dumps(described), "utf-8")
    with pytest.raises(StudyError, match=r"none of theirs is that visit\. Give --session"):
        relabel(saved.header, subject="a")
    assert relabel(saved.header, subject="a", session="2").parts[-3] == "ses-2"


@pytest.mark.bench
def test_the_labs_own_rows_and_cells_survive(study, header):
    table = 'participant_id\tsex\tremark\nsub-a\tM\t"a\tb"\nsub-b\tn/a\t"""ok"" she said"\n'
    (study / "participants.tsv").write_text(table)
    relabel(header, subject="b", progress=(heard := Heard()))
    assert (study / "participants.tsv").read_text() == table
    assert "keeps the row of a" in heard.warnings[-1]
    store_answers(study, "c", {"sex": "female"}, {"sex": {"Levels": {"female": "female"}}})
    assert (study / "participants.tsv").read_text() == table + "sub-c\tfemale\tn/a\n"
    # The validator knows no quoting, so the lab's own tab would fail it.
    (study / "participants.tsv").write_text(table.replace("a\tb", "ab") + "sub-c\tfemale\tn/a\n")
    assert bids_errors(study) == []


def test_a_table_that_is_open_elsewhere_does_not_block_the_study(study, header, mocker):
    mocker.patch("analysis.study.participants.replace_text", side_effect=StudyError("Close it."))
    with pytest.raises(StudyError, match=r"is now sub-d.* Close it\."):
        relabel(header, subject="d")
    assert [one.subject for one in list_runs(study)] == ["b", "c", "d"]


def test_journals_on_another_disk_are_never_renamed_across(study, header, tmp_path, mocker):
    link(study / "sourcedata", (study / "sourcedata").rename(disk := tmp_path / "disk"))
    renames = mocker.spy(Path, "rename")
    relabel(header, subject="b")
    pairs = (call.args for call in renames.call_args_list)
    assert all(("sourcedata" in a.parts) == ("sourcedata" in b.parts) for a, b in pairs)
    assert [file.name for file in disk.rglob("*.journal")] == [f"{MOVED}_eeg.journal"]


def killed_at(step, action):
    """Runs `action` in a child that dies before its nth change to the disk. False if it ends."""
    if not (child := os.fork()):
        steps = count()
        for name in ("rename", "replace", "unlink", "link", "rmdir", "mkdir"):

            def dying(*arguments, real=getattr(os, name), **options):  # noqa: B008
                if next(steps) == step:
                    os._exit(9)
                return real(*arguments, **options)

            setattr(os, name, dying)
        try:
            action()
        finally:
            os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_relabelling_that_is_killed_at_any_step_is_whole_or_undone(study, tmp_path):
    def files(root):
        found = (file.relative_to(root) for file in root.rglob("*") if file.is_file())
        return {
            str(one)
            for one in found
            if not any(part[0] == "." for part in one.parts) and one.suffix != ".lock"
        }

    def move(root):
        relabel(root / f"sub-a/ses-1/eeg/{NAME}_eeg.vhdr", subject="b")

    move(whole := shutil.copytree(study, tmp_path / "whole"))
    outcomes = []
    for step in count():
        copy = shutil.copytree(study, tmp_path / "copy")
        if not killed_at(step, lambda copy=copy: move(copy)):
            break
        assert [one.verdict for one in list_runs(copy)] == ["not judged"] * 3
        outcomes.append(expected := whole if MOVED in names(copy) else study)
        assert files(copy) == files(expected), step
        assert read_table(copy / "participants.tsv") == read_table(expected / "participants.tsv")
        shutil.rmtree(copy)
    assert outcomes == sorted(outcomes)
    assert min(outcomes.count(whole), outcomes.count(study)) > 10


def test_a_full_disk_changes_nothing(study, header, mocker):
    before = snapshot(study)
    mocker.patch("pathlib.Path.hardlink_to", side_effect=OSError)
    mocker.patch("shutil.copyfile", side_effect=OSError(28, "No space left on device"))
    with pytest.raises(OSError, match="No space"):
        relabel(header, subject="d")
    assert (snapshot(study), list(study.rglob("sub-d"))) == (before, [])


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda run: exclude(run), "Give the reason"),
        (lambda run: exclude(run, why=" "), "from 1 to 2,000"),
        (lambda run: note(run, "x" * 2001), "from 1 to 2,000"),
        (lambda run: note(run.with_name("gone.vhdr"), "x"), "There is no file"),
        (lambda run: note(run.parents[3] / "README", "x"), "is not a run"),
        (lambda run: relabel(run), "as it is"),
        (lambda run: relabel(run, subject="../b"), "no BIDS label"),
        (lambda run: relabel(run, subject="B"), "only in letter case"),
    ],
)
def test_a_mistake_changes_nothing(study, header, action, message):
    before = snapshot(study)
    with pytest.raises(StudyError, match=message):
        action(header)
    assert snapshot(study) == before


def test_another_tools_run_can_be_excluded_but_not_moved(study, header):
    header.with_suffix(".json").unlink()
    exclude(header, why="Asleep")
    assert NAME not in names(study)
    with pytest.raises(StudyError, match="Another tool wrote"):
        relabel(header, subject="d")


def test_a_record_of_changes_of_format_1(study, header):
    shutil.copy(
        FIXTURES / "changes-1.json", study / f"sourcedata/sub-a/ses-1/eeg/{NAME}_eeg.changes"
    )
    header.unlink()
    recover(study, deleted=True)
    assert (list_runs(study)[0].excluded, list_runs(study)[0].notes) == ("Asleep", ("Dry gel",))
