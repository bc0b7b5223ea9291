"""A session in a real window, with real sound, an operator at a terminal, and a kill."""

import os
import pty
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from rig import list_runs
from tests.support.sound import pulse_loopback
from tests.support.studies import bids_errors, events_of, read_table

pytestmark = pytest.mark.bench

RIG = """
[amplifier]
kind = "synthetic"
[display]
width_cm = 32
distance_cm = 60
[sound]
device = "pulse"
microphone_channel = 1
"""
PLAN = """
[[block]]
protocol = "rest"
set = { duration = 2 }
[[block]]
protocol = "beeps.py"
[[block]]
protocol = "rest"
set = { duration = 3 }
"""
BEEPS = """
from eegrig import Cross, Play, Show, Tone
def timeline(context):
    for _ in range(4):
        yield Play(Tone(), event="beep", keys=["space"], respond_within=1.5, wait=False)
        yield Show([Cross()], seconds=1.5)
"""
COMMAND = "-m eegrig session plan.toml --rig rig.toml --study study --subject 01"
# Xvfb has no vsync, which the check rightly fails.
ALLOW = "--allow=failed-check"


def until(condition, process, said=()):
    deadline_s = time.monotonic() + 90
    while not condition():
        assert process.poll() is None, b"".join(said).decode()
        assert time.monotonic() < deadline_s, b"".join(said).decode()
        time.sleep(0.05)


def journal_holds(tmp_path, pattern, word, count=1):
    return sum(file.read_bytes().count(word) for file in tmp_path.rglob(pattern)) >= count


@contextmanager
def at_a_terminal(command, **options):
    """Yields the process, all that it has said, and a function that answers its next question."""
    master, slave = pty.openpty()
    own_terminal = ["setsid", "--ctty", *command]
    process = subprocess.Popen(own_terminal, stdin=slave, stdout=slave, stderr=slave, **options)
    os.close(slave)
    said, answered = [], [0]

    def listen():
        with suppress(OSError):
            while text := os.read(master, 4096):
                said.append(text)

    def answer(question, keys):
        until(lambda: question.encode() in b"".join(said)[answered[0] :], process, said)
        answered[0] = len(b"".join(said))
        time.sleep(0.5)
        os.write(master, keys.encode())

    (thread := threading.Thread(target=listen)).start()
    try:
        yield process, said, answer
    finally:
        process.kill()
        process.wait()
        thread.join()
        os.close(master)


def test_a_session_is_killed_in_its_second_block_and_resumes(screen, tmp_path):
    for name, text in {"rig.toml": RIG, "plan.toml": PLAN, "beeps.py": BEEPS}.items():
        (tmp_path / name).write_text(text)
    command = [sys.executable, *COMMAND.split(), ALLOW]
    with pulse_loopback(screen.environment, 96_000):
        options = {"cwd": tmp_path, "env": screen.environment | {"TERM": "xterm"}}
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as script:
            try:
                until(lambda: journal_holds(tmp_path, "*beeps*.journal", b'"beep"'), script)
            finally:
                script.kill()
        assert [one.verdict for one in list_runs(tmp_path / "study")] == ["cut off", "good"]

        with at_a_terminal(command, **options) as (process, said, answer):
            answer("Play it, with the volume low", "y\n")
            for question, typed in {"Age": "31\n", "Sex": "\n", "Handedness": "l\n"}.items():
                answer(question, typed)
            answer("Fit the headset", "\n")
            answer("Check again?", "n\n")
            answer("Enter starts it", "\n")
            with screen.stimulus_window() as (_, window):
                first_window = window.id
            until(
                lambda: journal_holds(tmp_path, "*beeps_run-2*.journal", b'"beep"'), process, said
            )
            screen.press("space")
            screen.press("ctrl+p")
            answer("PAUSED", "\x0edoor\n\x10")
            answer("Verdict", "")
            until(lambda: b"".join(said).count(b"Enter starts it") == 2, process, said)
            with screen.stimulus_window() as (_, window):
                assert window.id == first_window
            assert "FAILED" not in b"".join(said).decode().split("Verdict")[1], b"".join(
                said
            ).decode()
            time.sleep(0.5)
            screen.press("Return")
            assert process.wait(60) == 0, b"".join(said).decode()

    killed, resumed, *rests = list_runs(tmp_path / "study", plan=tmp_path / "plan.toml")
    assert (killed.verdict, killed.excluded) == ("failed", "It failed, and run 2 replaces it.")
    assert [one.verdict for one in rests] == ["good", "good"]
    rows = events_of(resumed.file)
    assert sorted(row["trial_type"] for row in rows) == ["BAD_pause", *["beep"] * 4, "note"]
    beeps = [row for row in rows if row["trial_type"] == "beep"]
    assert [(row["response"], row["missed"]) for row in beeps] == [("space", "0")] + [
        ("n/a", "0")
    ] * 3
    assert (0 < float(beeps[0]["response_time"]) < 1.5, resumed.notes[0][-4:]) == (True, "door")
    [row] = read_table(tmp_path / "study/participants.tsv")
    assert row == {"participant_id": "sub-01", "age": "31", "handedness": "left"}
    assert bids_errors(tmp_path / "study") == []
