"""What survives a kill, a full disk and a stall."""

import os
import shutil
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pytest

from drivers.servers.player import Player
from drivers.simulated.amplifier import Link
from drivers.simulated.box import Box
from rig import RigError, record, recover
from rig.cli.terminal import Shown
from rig.performing.job import Job
from rig.recording import record_job
from rig.setup.simulated import Lab, simulated_rig
from tests.support.faults import at, without
from tests.support.simulation import RUN, Heard, plan
from tests.support.studies import bids_errors, provenance_of
from tests.support.vendors import noise_tape, rig_file


def start(folder, file, **options):
    command = f"-m rig record rest --rig {file} --study study --subject a".split()
    return subprocess.Popen(
        [sys.executable, *command], cwd=folder, stderr=subprocess.PIPE, text=True, **options
    )


def last_sample(saved, tape):
    """Where on the tape the run ends, having checked that all of it is the tape's."""
    volts = mne.io.read_raw(saved.header, verbose="error").get_data(tape.ch_names)
    first = np.abs(tape.volts - volts[:, :1]).max(axis=0).argmin()
    assert np.abs(tape.volts[:, first:][:, : volts.shape[1]] - volts).max() < 0.02e-6
    return first + volts.shape[1]


def test_kill_9_loses_under_a_second(tmp_path):
    player = Player(noise_tape(seconds=120))
    with rig_file(tmp_path, "biosemi", player) as file, start(tmp_path, file) as process:
        while not any(tmp_path.rglob("*.journal")):
            time.sleep(0.1)
        time.sleep(0.5)
        heard = Heard()
        assert recover(tmp_path / "study", progress=heard) == []
        process.kill()
        killed_s = time.perf_counter() - player.start_s
    assert "still being recorded" in heard.warnings[0]
    [saved] = recover(tmp_path / "study")
    assert killed_s - last_sample(saved, player.tape) / 256 < 1


def test_a_kill_at_any_step_of_the_conversion(tmp_path, mocker):
    """Before each file is moved, a copy of the study is what a kill would have left."""
    rename, copies = Path.rename, []

    def copying(source, target):
        copies.append(shutil.copytree(tmp_path / "study", tmp_path / f"killed{len(copies)}"))
        return rename(source, target)

    mocker.patch.object(Path, "rename", copying)
    whole = record(
        "rest", rig="simulated", study=tmp_path / "study", subject="a", settings={"duration": 1}
    )
    mocker.stopall()
    assert len(copies) == 9
    for study in copies:
        [saved] = recover(study)
        assert (
            saved.header.with_suffix(".eeg").read_bytes()
            == whole.header.with_suffix(".eeg").read_bytes()
        )
        assert provenance_of(saved.header)["completed"]
        assert not list(study.glob(".staging*"))
    assert bids_errors(copies[5]) == []


def test_a_disk_that_fills_up(tmp_path):
    resource = pytest.importorskip("resource", reason="Windows has no limit on a file's size")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    player, environment = (
        Player(noise_tape(seconds=120)),
        os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    with (
        rig_file(tmp_path, "curry", player) as file,
        start(tmp_path, file, preexec_fn=limit, env=environment) as process,
    ):
        said = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert "The journal could not be written: File too large" in said
    assert "Traceback" not in said
    saved = SimpleNamespace(header=next(tmp_path.rglob("*.vhdr")))
    assert last_sample(saved, player.tape) > 36_000 / 40 - 0.2 * 256  # 40 bytes to a sample


def test_a_disk_too_full_for_the_conversion(tmp_path, mocker):
    full = mocker.patch(
        "analysis.study.writer.write_run", side_effect=OSError(28, "No space left on device")
    )
    with pytest.raises(RigError, match=r"it is safe in .* eegrig recover"):
        record("rest", rig="simulated", study=tmp_path, subject="a")
    mocker.stop(full)
    assert recover(tmp_path)[0].seconds > 60


def test_a_run_that_would_not_fit_is_refused(tmp_path, mocker):
    mocker.patch("shutil.disk_usage", return_value=SimpleNamespace(free=10**6))
    with pytest.raises(RigError, match="has room for 20 s"):
        record("rest", rig="simulated", study=tmp_path / "study", subject="a")
    assert not (tmp_path / "study").exists()


def test_the_operator_sees_a_stall_within_two_seconds(tmp_path):
    rig, heard, seen = simulated_rig(RUN, 0), Heard(), []
    job = Job(plan=plan("checkerboard"), study=tmp_path, run=RUN, seed=0)
    with rig.clock.every(10, cache(rig.amplifier._stop)):
        saved = record_job(job, rig, heard, seen.append)
    assert 10 < next(status.elapsed_s for status in seen if status.stalled) + 0.1 < 12
    assert heard.warnings[0].startswith("ALARM: no EEG is arriving")
    assert set(seen[30].electrodes.values()) == {"good"}
    assert "sent nothing for 30 s" in saved.stop_reason
    assert saved.seconds == pytest.approx(10, abs=0.1)


def test_the_operator_sees_lost_samples_and_missed_onsets(tmp_path):
    lab = Lab(link=Link(loss=0.02), box=Box(missed=1))
    heard, seen = Heard(), []
    job = Job(plan=plan("checkerboard", reversals=20), study=tmp_path, run=RUN, seed=0)
    saved = record_job(job, simulated_rig(RUN, 0, lab), heard, seen.append)
    assert heard.warnings == ["The light sensor missed a stimulus. Check it."]
    assert seen[-1].n_missed == 20
    assert seen[-1].lost_s == pytest.approx(float(saved.warnings[0].split()[0]), abs=0.07)


def test_the_live_view_vouches_only_for_what_it_sees(tmp_path, capsys, mocker):
    mocker.patch.object(Shown, "_is_due", return_value=True)
    rig = without("sensors")(simulated_rig(RUN, 0))
    at(10, lambda rig: rig.amplifier._stop())(rig)
    job = Job(plan=plan("checkerboard", reversals=12), study=tmp_path, run=RUN, seed=0)
    record_job(job, rig, Heard(), Shown().watch)
    lines = capsys.readouterr().err.splitlines()
    assert {line.split("lost, ")[1] for line in (lines[0], lines[-1])} == {
        "onsets not checked. Electrodes: not checked."
    }
    assert lines[30].endswith("0.00 s lost, onsets not checked. Electrodes: all good.")
    assert lines[-1].startswith("NO EEG")
    assert float(lines[-1].split()[4]) == pytest.approx(7.5, abs=0.4)  # seconds lost
