"""The command as a process of Windows' own. scripts/test-windows runs these under Wine."""

import subprocess
import sys
import time
from urllib.request import ProxyHandler, build_opener

import pytest

import eegrig
from tests.support.studies import events_of, provenance_of

SYNTHETIC = '[amplifier]\nkind = "synthetic"\n[display]\nwindow_px = [640, 480]\n'


@pytest.fixture
def start(tmp_path):
    (tmp_path / "rig.toml").write_text(SYNTHETIC, "utf-8")
    started = []

    def start(command):
        arguments = [*command.split(), "--rig=rig.toml", "--study=study"]
        process = subprocess.Popen(
            [sys.executable, "-m", "eegrig", *arguments],
            cwd=tmp_path,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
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
