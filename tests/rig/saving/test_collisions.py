"""`recover` beside a recording, or beside another `recover`."""

import errno
import shutil

import pytest

import rig.recording
from analysis.files.lock import claim
from rig import record, recover
from tests.support.simulation import Heard

BRIEF = {"rig": "simulated", "subject": "a", "settings": {"duration": 1}}


@pytest.fixture
def cut_off(tmp_path):
    """A study that holds a journal and no run."""
    record("rest", study=tmp_path, **BRIEF)
    shutil.rmtree(tmp_path / "sub-a")
    next(tmp_path.rglob("*.saved")).unlink()
    return tmp_path


def test_a_run_that_is_finished_while_recover_waits_keeps_its_files(cut_off, mocker):
    def finish_it(_):
        mocker.stop(waiting)
        assert len(recover(cut_off)) == 1

    waiting = mocker.patch("rig.saving.recovery.time.sleep", side_effect=finish_it)
    assert recover(cut_off) == []
    assert len(list(cut_off.glob("sub-a/**/*.eeg"))) == 1
    assert not list(cut_off.rglob("*.unfinished"))


def test_a_run_is_left_alone_until_its_recorder_has_saved_it(tmp_path, mocker):
    heard, save_run = Heard(), rig.recording.save_run

    def interrupted(*arguments, **options):
        assert recover(tmp_path, progress=heard) == []
        return save_run(*arguments, **options)

    mocker.patch("rig.recording.save_run", interrupted)
    assert record("rest", study=tmp_path, **BRIEF).header.exists()
    assert "still being recorded" in heard.warnings[0]
    assert not list(tmp_path.rglob("*.lock"))


def test_a_journal_has_one_claim_at_a_time(tmp_path):
    with claim(tmp_path / "journal") as first:
        with claim(tmp_path / "journal") as second:
            assert (first, second) == (True, False)
        with claim(tmp_path / "journal") as third:
            assert not third
    with claim(tmp_path / "journal") as later:
        assert later
    assert not list(tmp_path.iterdir())


def test_a_disk_without_locks_still_serves(cut_off, mocker):
    mocker.patch(
        "analysis.files.lock._lock", side_effect=OSError(errno.ENOLCK, "No locks available")
    )
    assert len(recover(cut_off)) == 1
