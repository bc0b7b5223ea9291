"""The command as a process of Windows' own. scripts/test-windows runs these under Wine."""

import subprocess
import sys
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

import eegrig
from tests.support.needs import UNDER_WINE
from tests.support.studies import events_of, provenance_of

SYNTHETIC = '[amplifier]\nkind = "synthetic"\n[display]\nwindow_px = [640, 480]\n'


@pytest.fixture
def start(tmp_path):
    (tmp_path / "rig.toml").write_text(SYNTHETIC, "utf-8")
    started = []

    def start(command, **options):
        arguments = [*command.split(), "--rig=rig.toml", "--study=study"]
        process = subprocess.Popen(
            [sys.executable, "-m", "eegrig", *arguments],
            cwd=tmp_path,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()


def wait_for_journal(process, folder, text, n_times):
    deadline_s = time.monotonic() + 300
    while sum(one.read_bytes().count(text) for one in folder.rglob("*.journal")) < n_times:
        assert process.poll() is None, process.stdout.read()
        assert time.monotonic() < deadline_s
        time.sleep(0.5)


def press(process, key):
    subprocess.run([sys.executable, Path(__file__).with_name("press.py"), str(process.pid), key])


def test_a_run_with_a_real_window_is_killed_and_recovered(start, tmp_path):
    process = start("record checkerboard --subject=a --set=reading=1")
    wait_for_journal(process, tmp_path, b'"trial_type":"reversal"', 4)
    process.kill()
    process.wait()
    [saved] = eegrig.recover(tmp_path / "study")
    assert [row["trial_type"] for row in events_of(saved.header)].count("reversal") >= 3
    assert provenance_of(saved.header)["screen"]["width_px"] == 640
    assert saved.verdict == "failed"


def test_a_script_whose_input_is_nul_is_asked_nothing(start, tmp_path):
    settings = {"duration": 1}
    eegrig.record(
        "rest", rig="simulated", study=tmp_path / "study", subject="01", settings=settings
    )
    process = start("record rest --subject=1 --set=duration=1")
    said = process.stdout.read()
    assert "[y/N]" not in said
    assert "Saved" in said


def test_the_console_serves_its_page_during_a_run(start, tmp_path):
    process = start("record rest --subject=a --set=duration=5 --console --no-browser")
    with build_opener(ProxyHandler({})).open(process.stdout.readline().strip()) as page:
        assert b"<title>eegrig" in page.read()
    said = process.stdout.read()
    assert "Saved" in said
    assert "Traceback" not in said


@pytest.mark.parametrize("key", ["ctrl+c", "ctrl+break"])
def test_an_interrupted_run_is_saved(start, tmp_path, key):
    """The page's server shares the console, so it gets the key too."""
    if UNDER_WINE and key == "ctrl+break":
        pytest.skip("Wine 8 delivers no Ctrl-Break")
    command = "record rest --subject=a --set=duration=600 --console --no-browser"
    process = start(command, creationflags=subprocess.CREATE_NO_WINDOW)  # a console of its own
    wait_for_journal(process, tmp_path, b'"trial_type"', 1)
    press(process, key)
    said = process.communicate(timeout=120)[0]
    assert "interrupted from the terminal" in said
    assert "Traceback" not in said
    [header] = tmp_path.rglob("*.vhdr")
    assert not provenance_of(header)["completed"]


def test_escape_is_read_from_the_console():
    script = """
import sys, time
from drivers.keyboard import TerminalKeyboard
sys.stdin = open("CONIN$", "r+b", buffering=0)
keyboard = TerminalKeyboard()
keyboard.open()
print(keyboard.pressed(["escape"]), flush=True)
while not (key := keyboard.pressed(["escape"])):
    time.sleep(0.05)
print(key)
"""
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        creationflags=subprocess.CREATE_NO_WINDOW,
    ) as process:
        try:
            assert process.stdout.readline() == "None\n"
            press(process, "escape")
            assert process.communicate(timeout=60)[0] == "escape\n"
        finally:
            process.kill()
