"""Onset error on the bench, beside the two usual ways. Run: python -m tests.benchmarks.onsets

A real PsychoPy window reverses a checkerboard. A virtual photodiode gives the true time of each
reversal, and drives the real timing-box firmware. The amplifier is BrainFlow's playback board,
reading from a pipe that another process fills on a clock that drifts, and with delays.
"""

import argparse
import multiprocessing
import os
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import numpy as np
from brainflow import BoardIds, BrainFlowInputParams

from analysis import Progress
from analysis.study.names import RunId
from drivers.amplifiers.boards.brainflow_board import BrainFlowBoard, board_layout
from drivers.amplifiers.interface import StreamInfo
from drivers.simulated.box import burst_delay_s
from protocols import Context
from protocols.catalog import find_script
from protocols.plan import make_plan
from rig.journal.notes import Cue
from rig.journal.records import Journal
from rig.performing.job import Job, Permissions
from rig.recording import record_job
from rig.setup.allowances import Allow
from rig.setup.devices import assemble
from rig.setup.rig_file import read_rig_file
from tests.support.photodiode import PATCH, photodiodes
from tests.support.screen import virtual_screen
from tests.support.studies import events_of
from tests.support.uno import build_uno, running_uno

SFREQ, PACKET = 250, 8
AMPLIFIER_PPM, BOX_PPM = 100, -100
JITTER_S, BURST_S = 0.002, 0.05
MAX_SHARE_BEHIND = 0.05
STIMULI = ("reversal", "rise", "fall")
FORK = multiprocessing.get_context("fork")


def feed(pipe, start_s):
    """The amplifier. It takes sample n at start_s + n / (SFREQ × (1 + drift))."""
    n_rows, rng = board_layout(BoardIds.CYTON_BOARD)["num_rows"], np.random.default_rng(0)
    lines = [f"{count}" + "\t0" * (n_rows - 1) + "\n" for count in range(256)]
    pipe.write_text(lines[0])  # BrainFlow reads the file once before it plays it
    time.sleep(0.5)
    with suppress(BrokenPipeError), pipe.open("w") as stream:
        start_s.value = time.perf_counter()
        for first in range(0, 10**7, PACKET):
            due_s = start_s.value + (first + PACKET - 1) / SFREQ / (1 + AMPLIFIER_PPM * 1e-6)
            due_s += rng.exponential(JITTER_S) + burst_delay_s(due_s, BURST_S, rng)
            time.sleep(max(0, due_s - time.perf_counter()))
            os.write(stream.fileno(), "".join(lines[first % 256 :][:PACKET]).encode())


def burn():
    while True:
        sum(range(10**6))


def start(stack, target, *arguments):
    process = FORK.Process(target=target, args=arguments, daemon=True)
    process.start()
    stack.callback(process.kill)


def piped_board(pipe):
    params = BrainFlowInputParams()
    params.master_board, params.file = BoardIds.CYTON_BOARD, str(pipe)
    info = StreamInfo(
        device="bench", sfreq=SFREQ, ch_names=("Oz",), origin="simulated", counter_wrap=256
    )
    return BrainFlowBoard(BoardIds.PLAYBACK_FILE_BOARD, params, info)


def time_flips(display, cpu_s):
    flip = display.flip

    def timed(handle):
        cpu_s.append((time.thread_time(), time.process_time()))
        return flip(handle)

    display.flip = timed


def measure(folder, screen, built, plan, n_burners):
    folder.mkdir()
    os.mkfifo(folder / "pipe")
    start_s, cpu_s = FORK.Value("d"), []
    run, allowed = RunId("bench", "1", "onsets", 1), Permissions(allowed=frozenset([Allow.FLICKER]))
    job = Job(plan=plan, study=folder / "study", run=run, seed=0, permissions=allowed)
    with ExitStack() as stack:
        uno = stack.enter_context(running_uno(built, BOX_PPM))
        stack.callback(uno.unplug)  # after the forked processes, which hold its input open
        [patch] = stack.enter_context(photodiodes(screen, [PATCH], uno))
        start(stack, feed, folder / "pipe", start_s)
        for _ in range(n_burners):
            start(stack, burn)
        (folder / "rig.toml").write_text(
            '[amplifier]\nkind = "synthetic"\ndelay_ms = 0\ndelay_error_ms = 0.5\n'
            f'[sensor]\nkind = "uno"\nport = "{uno.port}"'
        )
        rig = assemble(read_rig_file(folder / "rig.toml"))
        time_flips(rig.display, cpu_s)
        saved = record_job(job, replace(rig, amplifier=piped_board(folder / "pipe")), Progress())

    lit_s = np.array([at_s for at_s, value in patch if value == 255])
    if plan.protocol == "coded-flicker":
        lit_s = np.array([at_s for at_s, _ in patch if at_s >= lit_s[0]])
    true_s = (lit_s - start_s.value) * (1 + AMPLIFIER_PPM * 1e-6)
    rows = [row for row in events_of(saved.header) if row["trial_type"] in STIMULI]
    journal = Journal(next(folder.rglob("*.journal")))
    flips_s = np.array([cue.time_s for cue in journal.notes_of(Cue) if cue.medium])
    onsets_s = {
        "eegrig": [float(row["onset"]) for row in rows],
        "insert_marker at the flip": [float(row["onset_marker"]) for row in rows],
        "flip time, nominal rate": flips_s - next(journal.chunks()).arrival_s[0],
    }
    errors_ms = {way: 1000 * (np.array(at_s) - true_s) for way, at_s in onsets_s.items()}
    return errors_ms, rows, 1000 * np.diff(cpu_s, axis=0).mean(axis=0), uno.share_behind


def report(condition, errors_ms, rows, cpu_ms, share_behind):
    print(f"\n{condition}: {len(rows)} stimuli\n{'error in ms':28}{'mean':>8}{'SD':>8}{'worst':>8}")
    for way, errors in errors_ms.items():
        print(f"{way:28}{errors.mean():8.2f}{errors.std():8.2f}{np.abs(errors).max():8.2f}")
    ours, *usual = errors_ms.values()
    bounds_ms = np.array([1000 * float(row["onset_error"]) for row in rows])
    print(f"SD over the better usual way's: {ours.std() / min(one.std() for one in usual):.3f}")
    covered = np.mean(np.abs(ours) <= bounds_ms)
    print(f"Within onset_error (median {np.median(bounds_ms):.2f} ms): {covered:.1%}")
    print(f"From the sensor: {sum(row['onset_source'] == 'sensor' for row in rows)}")
    print(f"Dropped frames: {sum(int(row['dropped_frames']) for row in rows)}")
    print(f"CPU per frame: {cpu_ms[0]:.2f} ms in the drawing thread, {cpu_ms[1]:.2f} ms in all")
    print(f"The emulated Uno was over 20 ms behind for {share_behind:.1%} of the time.")
    if share_behind > MAX_SHARE_BEHIND:
        print("That spoils eegrig's figures. Run as root, so that its priority can be raised.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reversals", type=int, default=120)
    parser.add_argument("--code", action="store_true", help="three trials of coded-flicker")
    asked = parser.parse_args()
    name, settings = "checkerboard", {"reversals": asked.reversals}
    if asked.code:
        name, settings = "coded-flicker", {"trials": 3}
    context = Context(subject="bench", rng=Random(0))
    plan = make_plan(find_script(name), settings | {"reading": 1}, context)
    print(
        f"Injected: amplifier {AMPLIFIER_PPM:+} ppm, box {BOX_PPM:+} ppm; packets of {PACKET} at "
        f"{SFREQ} Hz, {JITTER_S * 1000:g} ms late on average, "
        f"and up to {BURST_S * 1000:g} ms for 2 s in every 7"
    )
    with TemporaryDirectory() as name, virtual_screen(Path(name)) as screen:
        os.environ.update(screen.environment)
        built = build_uno(Path(name))
        for condition, n_burners in (("Idle", 0), ("Every core busy", os.cpu_count())):
            report(condition, *measure(Path(name, condition), screen, built, plan, n_burners))


if __name__ == "__main__":
    main()
