"""Windows' own rules for files, with nothing imitated. No test here depends on real time."""

import shutil
import stat
import subprocess
import sys
import tempfile
import winreg
from pathlib import Path

import numpy as np
import pytest

from analysis import StudyError, enroll, forget, import_file, relabel
from analysis.files import storage
from analysis.files.lock import claim
from analysis.recordings import read_study
from analysis.study.changes import log
from rig import record, recover
from tests.analysis.importing import files, test_vendors
from tests.analysis.importing.test_every_format import FORMATS, write
from tests.support.needs import UNDER_WINE
from tests.support.outcome import snapshot
from tests.support.simulation import Heard
from tests.support.studies import two_runs_each, write_study

BRIEF = {"rig": "simulated", "settings": {"duration": 1}}
VENDORS = ["ant", "bci2000", "egi", "mff", "nedf", "nicolet", "nihon", "persyst"]
HOLD = """
import pathlib, sys
from analysis.files.lock import claim
with claim(pathlib.Path(sys.argv[1])) as held:
    print(held, flush=True)
    sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def _no_pauses(mocker):
    mocker.patch("analysis.files.storage._PAUSES_S", ())


@pytest.fixture
def header(tmp_path):
    return record("rest", study=tmp_path, subject="a", **BRIEF).header


def subjects(study):
    return [one.id.subject for one in read_study(study)]


def test_a_lock_keeps_others_out_and_ends_with_its_process(tmp_path):
    command = [sys.executable, "-c", HOLD, tmp_path / "a.journal"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline().strip() == b"True"
        with claim(tmp_path / "a.journal") as held:
            assert not held
        holder.kill()
    with claim(tmp_path / "a.journal") as held:
        assert held
    assert not any(tmp_path.iterdir())


@pytest.mark.usefixtures("header")
def test_a_run_is_saved_while_the_participants_are_open(tmp_path):
    heard, table = Heard(), tmp_path / "participants.tsv"
    with table.open("rb"):
        record("rest", study=tmp_path, subject="b", progress=heard, **BRIEF)
    assert "eegrig recover" in heard.warnings[-1]
    recover(tmp_path)
    assert table.read_text("utf-8").split()[1:] == ["sub-a", "sub-b"]


def assert_refused_as_open(outcome):
    assert (outcome.code, "Close any program" in outcome.err) == (2, True), outcome


def test_an_open_gallery_stays_whole(eegrig, tmp_path):
    write_study(tmp_path / "study", two_runs_each(5))
    enroll(tmp_path / "study", gallery := tmp_path / "gallery", run=1)
    before = snapshot(tmp_path)
    with gallery.open("rb"):
        assert_refused_as_open(eegrig("forget", "1", "--gallery", gallery))
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("suffix", [".vhdr", ".eeg"])
def test_a_run_that_is_relabelled_while_open_ends_up_in_one_place(eegrig, tmp_path, header, suffix):
    with header.with_suffix(suffix).open("rb"):
        assert_refused_as_open(eegrig("relabel", header, "--subject", "b"))
    recover(tmp_path)
    [subject] = subjects(tmp_path)
    assert {path.name[:5] for path in tmp_path.rglob("sub-*")} == {f"sub-{subject}"}
    assert not list(tmp_path.rglob(".*"))


def test_a_person_whose_run_is_open_is_forgotten_once_it_is_closed(eegrig, tmp_path, header):
    command = "forget", "a", "--study", tmp_path, "--yes"
    with header.with_suffix(".eeg").open("rb"):
        assert_refused_as_open(eegrig(*command))
    assert eegrig(*command).code == 0
    assert not list(tmp_path.rglob("sub-*"))


def test_read_only_runs_are_relabelled_and_forgotten(tmp_path, header):
    def protect():
        for file in tmp_path.rglob("sub-*.*"):
            file.chmod(stat.S_IREAD)

    protect()
    relabel(header, subject="b")
    assert subjects(tmp_path) == ["b"]
    assert not list(tmp_path.rglob("sub-a*"))
    protect()
    forget("b", study=tmp_path, confirm=lambda _: True)
    assert not list(tmp_path.rglob("sub-*"))


def test_a_note_is_kept_as_typed_and_a_tilde_is_the_home_folder(
    eegrig, tmp_path, header, monkeypatch
):
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    for text in ("*", "%USERPROFILE% was 5%% off"):
        assert eegrig("note", f"~/{header.relative_to(tmp_path)}", text).code == 0
        assert log.read(header)[-1].text == text


@pytest.mark.parametrize("kind", [*FORMATS, *VENDORS])
def test_names_outside_the_code_page(kind, tmp_path, monkeypatch):
    """Libraries in C often open files by the code page. The account's name is in TMP, too."""
    (plain := tmp_path / "plain").mkdir()
    if kind in FORMATS:
        file = write(kind, plain, files.eeg())[0]
    else:
        file = getattr(test_vendors, kind)(plain)
    import_file(file, plain / "study", subject="a", task="t")
    foreign = shutil.copytree(plain, tmp_path / "Müller 研究", ignore=lambda *_: ["study"])
    monkeypatch.setattr(tempfile, "tempdir", str(foreign))
    import_file(foreign / file.name, foreign / "study", subject="a", task="t")
    [expected], [got] = read_study(plain / "study"), read_study(foreign / "study")
    np.testing.assert_array_equal(got.load().volts, expected.load().volts)


def test_an_ant_file_with_no_ascii_name_is_refused_with_the_remedy(tmp_path):
    file = test_vendors.ant(tmp_path).rename(tmp_path / "Müller.cnt")
    with pytest.raises(StudyError, match="plain ASCII"):
        import_file(file, tmp_path / "study", subject="a", task="t")


@pytest.mark.skipif(not UNDER_WINE, reason="it changes the registry")
def test_the_registry_says_whether_paths_are_limited():
    is_limited = storage._paths_are_limited.__wrapped__
    name = r"SYSTEM\CurrentControlSet\Control\FileSystem"
    with winreg.CreateKey(winreg.HKEY_LOCAL_MACHINE, name) as key:
        for value in (1, 0):
            winreg.SetValueEx(key, "LongPathsEnabled", 0, winreg.REG_DWORD, value)
            assert is_limited() == (not value)
        winreg.DeleteValue(key, "LongPathsEnabled")
    assert is_limited()


def test_the_prefix_for_long_paths_lifts_the_limit(mocker):
    mocker.patch.object(storage, "_paths_are_limited", return_value=True)
    storage.check_path_length(Path(r"\\?\C:\study", "x" * 251))
    with pytest.raises(StudyError, match="too long"):
        storage.check_path_length(Path(r"C:\study", "x" * 251))
