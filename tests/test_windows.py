"""Windows' rules for files and text, imitated. This is no test on Windows."""

import errno
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from analysis import StudyError, forget, import_file, relabel
from analysis.recordings import read_study
from analysis.study.reader import list_runs
from rig import record, recover
from tests.analysis.importing import files
from tests.analysis.importing.test_every_format import every_format, write
from tests.support.open_files import changes_to_open_files
from tests.support.outcome import snapshot
from tests.support.simulation import Heard
from tests.support.studies import two_runs_each, write_study

BRIEF = {"rig": "simulated", "settings": {"duration": 1}}


def in_use(path):
    return PermissionError(errno.EACCES, "It is being used by another process", str(path))


@pytest.fixture
def _no_pauses(mocker):
    mocker.patch("analysis.files.storage._PAUSES_S", (0, 0))


@pytest.mark.usefixtures("_no_pauses")
def test_a_virus_scanner_that_holds_each_new_file_is_waited_for(tmp_path, mocker):
    rename, scanned = Path.rename, set()

    def scanning(source, target):
        if source not in scanned:
            scanned.add(source)
            raise in_use(source)
        return rename(source, target)

    mocker.patch.object(Path, "rename", scanning)
    assert record("rest", study=tmp_path, subject="a", **BRIEF).header.exists()
    assert scanned


@pytest.mark.usefixtures("_no_pauses")
def test_participants_left_open_in_excel(tmp_path, mocker):
    record("rest", study=tmp_path, subject="a", **BRIEF)
    heard, excel = Heard(), mocker.patch.object(Path, "replace", side_effect=in_use("table"))
    assert record("rest", study=tmp_path, subject="b", progress=heard, **BRIEF).header.exists()
    assert "To list sub-b there, run: eegrig recover" in heard.warnings[-1]
    with pytest.raises(StudyError, match="Close any program"):
        forget("a", study=tmp_path, confirm=lambda _: True)
    assert (tmp_path / "sub-a").exists()
    assert not list(tmp_path.glob(".*"))
    mocker.stop(excel)
    recover(tmp_path)
    assert (tmp_path / "participants.tsv").read_text("utf-8").split()[1:] == ["sub-a", "sub-b"]


def test_the_imitation_notices_an_open_file(tmp_path):
    (tmp_path / "folder").mkdir()
    with changes_to_open_files() as refused, (tmp_path / "folder/file").open("wb"):
        shutil.rmtree(tmp_path / "folder")
    assert refused == [str(tmp_path / "folder/file")]


@every_format
def test_an_import_deletes_no_open_file(kind, tmp_path):
    file, samples = write(kind, tmp_path, files.eeg())
    with changes_to_open_files() as refused:
        import_file(file, tmp_path / "whole", subject="a", task="t")
        samples.write_bytes(samples.read_bytes()[:700])
        with suppress(StudyError):
            import_file(file, tmp_path / "damaged", subject="a", task="t")
    assert refused == []


def test_recording_and_recovery_move_no_open_file(tmp_path):
    with changes_to_open_files() as refused:
        record("rest", study=tmp_path, subject="a", **BRIEF).header.unlink()
        assert len(recover(tmp_path, deleted=True)) == 1
    assert refused == []


COMMANDS = """
init
record rest --rig simulated --study new --subject a --set duration=1
recover new
import a.vhdr --study new --subject b --task t
analyze study --out report --verifier default --brief
enroll study --out gallery --run 1
forget 1 --gallery gallery --study study --yes
"""
SCRIPT = """
import sys, warnings
from rig.cli import main
warnings.filterwarnings("error", category=EncodingWarning, module=sys.argv[2])
for command in sys.argv[1].strip().splitlines():
    sys.argv[1:] = command.split()
    try:
        main()
    except SystemExit as ended:
        assert not ended.code, command
"""


def test_no_command_relies_on_the_default_encoding(tmp_path):
    """With a console that cannot spell the folder's name, too."""
    folder = tmp_path / "Müller 研究"
    write_study(folder / "study", two_runs_each(4))
    write("brainvision", folder, files.eeg())
    commands = COMMANDS.replace("new", "研究")
    ours = r"(analysis|calibration|drivers|protocols|rig)\."
    done = subprocess.run(
        [sys.executable, "-X", "warn_default_encoding", "-c", SCRIPT, commands, ours],
        cwd=folder,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",
    )
    assert done.returncode == 0, done.stderr
    assert "Runs added to ??: 1." in done.stdout


def test_a_path_too_long_for_windows_is_named_as_the_cause(eegrig, mocker):
    mocker.patch("rig.cli.signal")
    mocker.patch("rig.cli.sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    mocker.patch("rig.cli.app", side_effect=FileNotFoundError(2, "Not found", "a/" * 130))
    outcome = eegrig("init")
    assert (outcome.code, "too long for Windows" in outcome.err) == (2, True)


@pytest.fixture
def study_of(tmp_path, mocker):
    """Gives a study whose path has this many characters, where Windows' limit holds."""
    mocker.patch("analysis.files.storage._paths_are_limited", return_value=True)
    return lambda length: tmp_path / ("x" * (length - len(str(tmp_path)) - 1))


def test_a_run_whose_paths_would_be_too_long_is_refused_before_it_starts(study_of, tmp_path):
    longest = 259 - len(
        "/.staging-12345678/sub-a/ses-1/eeg/sub-a_ses-1_task-rest_run-1_channels.tsv"
    )
    file, _ = write("edf", tmp_path, files.eeg())
    with pytest.raises(StudyError, match="shorter by 1 or more"):
        record("rest", study=study_of(longest + 1), subject="a", **BRIEF)
    with pytest.raises(StudyError, match="shorter by 1 or more"):
        import_file(file, study_of(longest + 1), subject="a", session="1", task="rest")
    assert not study_of(longest + 1).exists()
    header = record("rest", study=study_of(longest), subject="a", **BRIEF).header
    before = snapshot(tmp_path)
    with pytest.raises(StudyError, match="too long for Windows"):
        relabel(header, subject="b")
    assert snapshot(tmp_path) == before


def test_a_study_that_was_moved_too_deep_is_not_read_in_part(study_of, tmp_path):
    """Its header would still open, but its table of bad channels would seem not to exist."""
    header = record("rest", study=tmp_path / "study", subject="a", **BRIEF).header
    inside = len(str(header)) - len(str(tmp_path / "study"))
    moved = (tmp_path / "study").rename(study_of(259 - inside))
    for read in (read_study, list_runs):
        with pytest.raises(StudyError, match="too long for Windows"):
            read(moved)
