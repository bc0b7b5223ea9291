"""A real PsychoPy window under Xvfb."""

import json
import signal
import subprocess
import sys
import time

import mne
import numpy as np
import pytest

from analysis import analyze, enroll
from rig import recover
from tests.support.studies import (
    assert_good,
    bids_errors,
    events_of,
    lifelike,
    provenance_of,
    two_runs_each,
    write_edf,
    write_study,
)

pytestmark = pytest.mark.bench

# 0.65° at 60 cm is 0.68 cm, and there are 25 pixels to a centimetre.
DISPLAY = "[display]\nwidth_cm = 32\ndistance_cm = 60\n"
CHECK_PX = 17
SYNTHETIC = '[amplifier]\nkind = "synthetic"\n' + DISPLAY


def watch(screen, process, until=None):
    """Each checkerboard that stood on the screen."""
    pixels, shots, previous = screen.pixels(), [], None
    deadline_s = time.monotonic() + 180
    while process.poll() is None and len(shots) != until and time.monotonic() < deadline_s:
        shot = pixels[200:400, 300:500].copy()
        steady = np.array_equal(shot, previous)
        is_board = (shot == 255).all(axis=2).mean() > 0.2
        if steady and is_board and not (shots and np.array_equal(shot, shots[-1])):
            shots.append(shot)
        previous = shot
        time.sleep(0.03)
    return shots


def test_a_recording_of_the_right_person_fails_the_replay_check(screen, tmp_path):
    enroll(write_study(tmp_path / "study", two_runs_each(4, lifelike)), tmp_path / "gallery")
    write_edf(tmp_path / "tape.edf", lifelike(1, 9))
    (tmp_path / "rig.toml").write_text('[amplifier]\nkind = "playback"\nfile = "tape.edf"\n')
    # The stimuli are secret, so at the usual level one run in a hundred would pass by chance.
    script = "import analysis.gallery.replay_check as check; check.ALPHA = 0.001\n"
    script += "import rig.cli; rig.cli.main()"
    command = [sys.executable, "-c", script, "monitor", "--rig=rig.toml", "--gallery=gallery"]
    command += ["--claim=1", "--replay-check=12", "--set=reading=0.5"]
    options = {"cwd": tmp_path, "env": screen.environment, "stdin": subprocess.DEVNULL}
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    *earlier, last = map(json.loads, ran.stdout.splitlines())
    assert (ran.returncode, earlier[-1]["trust"], earlier[-1]["state"]) == (1, 1, "checking")
    assert (last["reason"], last["replay_p"] < 1) == ("replay", True)


@pytest.mark.real_data
def test_checkerboard_with_real_eeg_played_back(screen, start_recording, data, tmp_path):
    source = sorted((data / "epoc-pictures").rglob("*.edf"))[0]
    rig_file = f'[amplifier]\nkind = "playback"\nfile = "{source}"\n{DISPLAY}'
    process = start_recording("checkerboard", rig_file, reversals=6)
    shots = watch(screen, process)
    assert process.wait(60) == 0, process.stderr.read()

    assert len(shots) == 7
    board = slice(100 - 4 * CHECK_PX, 100 + 4 * CHECK_PX)
    for count, shot in enumerate(shots):
        checks = (np.indices((8, 8)).sum(axis=0) + count + 1) % 2 * 255
        expected = np.full((200, 200), 186)  # half of white's luminance, at a gamma of 2.2
        expected[board, board] = np.kron(checks, np.ones((CHECK_PX, CHECK_PX)))
        cross = (shot == [255, 0, 0]).all(axis=2)
        assert cross[100, 100]
        assert cross.sum() < 64
        assert np.array_equal(shot[~cross, 1], expected[~cross])

    [header] = tmp_path.rglob("*.vhdr")
    stored = mne.io.read_raw(header, verbose="error")
    played = mne.io.read_raw(source, include=stored.ch_names, verbose="error")
    np.testing.assert_allclose(stored.get_data(), played.get_data(stop=stored.n_times), rtol=1e-7)
    assert [row["trial_type"] for row in events_of(header)] == ["instruction"] + ["reversal"] * 6
    assert provenance_of(header)["screen"]["vsync"] is False
    assert bids_errors(tmp_path / "study") == []
    assert_good(header)

    analyze(tmp_path / "study/sub-01/ses-1", tmp_path / "report")
    page = (tmp_path / "report/report.html").read_text("utf-8")
    assert "Replayed." in page
    assert "7 software" in page


@pytest.mark.parametrize("how", ["Escape", signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_is_kept(screen, start_recording, tmp_path, how):
    process = start_recording("checkerboard", SYNTHETIC)
    assert len(watch(screen, process, until=3)) == 3
    screen.press(how) if how == "Escape" else process.send_signal(how)
    process.wait(60)
    if how == signal.SIGKILL:
        recover(tmp_path / "study")
    else:
        assert process.returncode == 1
        assert "ended early" in process.stderr.read()
    [header] = tmp_path.rglob("*.vhdr")
    assert not provenance_of(header)["completed"]
    assert 2 <= len(events_of(header)) < 10


def test_without_a_screen_nothing_is_written(screen, start_recording, tmp_path):
    del screen.environment["DISPLAY"]
    process = start_recording("checkerboard", SYNTHETIC)
    assert process.wait(120) == 2
    [line] = process.stderr.read().splitlines()
    assert "use --rig simulated" in line
    assert not (tmp_path / "study").exists()
