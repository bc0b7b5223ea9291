"""A lab's mishaps, through real PortAudio, PulseAudio and PsychoPy."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from calibration.levels.loudness import flat
from calibration.profile import Profile
from calibration.store import Calibration
from rig import record
from tests.support.needs import raw_pty
from tests.support.sound import pactl, pulse_ear, pulse_loopback, write_music
from tests.support.studies import events_of, provenance_of

pytestmark = pytest.mark.bench

AMPLIFIER = '[amplifier]\nkind = "synthetic"\ndelay_ms = 0\n'
DEAF = AMPLIFIER + '[sound]\ndevice = "pulse"\n'
HEARING = DEAF + "microphone_channel = 1\n"
FULL_SCALE_DB = 104
TONES = """
from protocols import Play, Tone, Wait
def timeline(context, hz=1000.0, level_db=66.0, seconds=0.1, count=1):
    for _ in range(count):
        yield Play(Tone(hz=hz, level_db=level_db, seconds=seconds), event="tone")
        yield Wait(seconds=0.45)
"""


@pytest.fixture
def sink(screen, tmp_path):
    """A loopback, with the calibration that it would get, and a protocol of tones."""
    profile = Profile(speaker=flat(FULL_SCALE_DB), microphone=flat(FULL_SCALE_DB))
    made = Calibration(
        kind="speaker", simulated=False, mode={}, profile=profile, figures={}, notes=[]
    )
    (tmp_path / "rig.calibration").mkdir()
    (tmp_path / f"rig.calibration/{made.stem}.json").write_text(made.model_dump_json())
    (tmp_path / "tones.py").write_text(TONES)
    with pulse_loopback(screen.environment, 96_000) as server:
        yield server


def wait_for(event, count, process, folder):
    word = f'"{event}"'.encode()
    while sum(file.read_bytes().count(word) for file in folder.rglob("*.journal")) < count:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.05)


def pause(process, seconds):
    process.send_signal(signal.SIGSTOP)
    time.sleep(seconds)
    process.send_signal(signal.SIGCONT)


def ending(process, folder):
    code, said = process.wait(120), process.stderr.read()
    [header] = folder.rglob("*.vhdr")
    return code, said, provenance_of(header), events_of(header)


@pytest.mark.parametrize("stall_s", [0, 1.5])
def test_a_volume_knob_that_is_turned_up(screen, sink, start_recording, tmp_path, stall_s):
    """A stall leaves the microphone's signal behind, which must not delay the silence."""
    with pulse_ear(screen.environment, tmp_path / "ear") as levels:
        process = start_recording("tones.py", HEARING, hz=20_000, seconds=20)
        wait_for("tone", 1, process, tmp_path)
        if stall_s:
            pause(process, stall_s)
        time.sleep(1.5)
        pactl(screen.environment, "set-sink-volume", "@DEFAULT_SINK@", "+12dB")
        code, said, stored, _ = ending(process, tmp_path)
    assert "The sound card does not run" not in said  # a busy host drew the stall out past 2 s
    over_s = 0.02 * (levels[0] + FULL_SCALE_DB > 70).sum()
    print(f"Bench: {over_s:.2f} s over the limit")
    assert 0 < over_s < 0.5
    assert (code, stored["verdict"], stored["aspects"]["level"]["state"]) == (1, "failed", "failed")
    assert "passed the limit of 70 dB in the 20 kHz" in said


def test_a_renamed_rig_file_plays_no_louder(screen, sink, start_recording, tmp_path):
    (tmp_path / "rig.calibration").rename(tmp_path / "old.calibration")
    with pulse_ear(screen.environment, tmp_path / "ear") as levels:
        process = start_recording("tones.py", DEAF, level_db=80, seconds=1)
        code, _, stored, _ = ending(process, tmp_path)
    assert levels[0].max() + FULL_SCALE_DB == pytest.approx(80, abs=0.1)
    assert levels[1].max() + FULL_SCALE_DB < 0  # a mono stream would sound here too
    assert (code, stored["aspects"]["level"]["state"]) == (0, "not checked")


@pytest.mark.parametrize(("rig", "code"), [(HEARING, 2), (DEAF, 0)])
def test_a_sync_pulse_reaches_no_stereo_speaker(screen, sink, start_recording, tmp_path, rig, code):
    with pulse_ear(screen.environment, tmp_path / "ear") as levels:
        process = start_recording("tones.py", rig + "sync_channel = 2")
        assert process.wait(120) == code
    assert "sync" in process.stderr.read()
    assert 45 < np.max(levels) + FULL_SCALE_DB < 67


def test_a_48_khz_sink_is_caught_without_a_microphone(screen, start_recording, tmp_path):
    write_music(tmp_path / "music.wav")
    with pulse_loopback(screen.environment, 48_000):
        settings = {"music": "music.wav", "duration": 2}
        process = start_recording("ultrasound-response", DEAF, "--allow=uncalibrated", **settings)
        assert process.wait(120) == 2
    assert "resampling to 48 kHz" in process.stderr.read()


def test_tones_after_a_stall_are_not_taken_for_each_other(screen, sink, start_recording, tmp_path):
    with pulse_ear(screen.environment, tmp_path / "ear") as levels:
        process = start_recording("tones.py", HEARING, count=12)
        wait_for("tone", 3, process, tmp_path)
        pause(process, 0.7)
        code, said, _, rows = ending(process, tmp_path)
    assert (code, "The sound card stalled" in said) == (1, True)
    sounding = levels[0] + FULL_SCALE_DB > 60
    heard_s = 0.02 * np.flatnonzero(sounding[1:] & ~sounding[:-1])
    # The sink's own clock ran on, as the amplifier's did.
    last = rows[-4:]
    errors_s = [float(row["onset"]) - float(rows[0]["onset"]) for row in last] - (
        heard_s[-4:] - heard_s[0]
    )
    assert np.abs(errors_s).max() < min(float(row["onset_error"]) for row in last) < 0.3


def unmap(display, window):
    window.unmap()


def cover(display, window):
    screen = display.screen()
    other = screen.root.create_window(0, 0, 800, 600, 0, screen.root_depth)
    display.set_close_down_mode(1)  # so that it outlasts this connection
    other.map()


def press_close(display, window):
    from Xlib.protocol.event import ClientMessage

    kind, wish = map(display.intern_atom, ("WM_PROTOCOLS", "WM_DELETE_WINDOW"))
    window.send_event(ClientMessage(window=window, client_type=kind, data=(32, [wish, 0, 0, 0, 0])))


def destroy(display, window):
    window.destroy()


@pytest.mark.filterwarnings("ignore::DeprecationWarning:Xlib")
@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        (unmap, "window was hidden"),
        (cover, "window was hidden"),
        (press_close, "ended early. The window was closed."),
        (destroy, "ended early. The window was closed."),
        (None, "stood still for 2."),
    ],
)
def test_a_window_that_shows_nothing(screen, start_recording, tmp_path, mishap, message):
    process = start_recording("checkerboard", AMPLIFIER, reversals=8, interval=0.5)
    wait_for("reversal", 2, process, tmp_path)
    if mishap:
        with screen.stimulus_window() as (display, window):
            mishap(display, window)
    else:
        pause(process, 2.2)
    code, said, stored, rows = ending(process, tmp_path)
    assert (code, stored["verdict"], message in said) == (1, "failed", True), said
    assert stored["completed"] == ("closed" not in message)
    assert (rows[-1].get("missed") == "1") == ("hidden" in message)


@pytest.mark.parametrize(("answer", "code"), [(b"n\n", 2), (b"y\n", 0)])
def test_a_question_at_a_real_terminal(tmp_path, answer, code):
    record("rest", rig="simulated", study=tmp_path, subject="01", settings={"duration": 1})
    master, slave = raw_pty()
    command = "-m rig record rest --rig simulated --study . --subject 1 --set duration=1"
    options = {"cwd": tmp_path, "stdin": slave, "capture_output": True, "text": True}
    os.write(master, answer)
    ran = subprocess.run([sys.executable, *command.split()], timeout=120, **options)
    os.close(master), os.close(slave)
    assert (ran.returncode, "Is 1 a new person? [y/N]" in ran.stderr) == (code, True)
    assert (tmp_path / "sub-1").exists() == (code == 0)
