"""What the console shows, and what it costs a recording. Run: python -m tests.benchmarks.console

The amplifier is the BioSemi simulator, and the browser is Chromium without a graphics card. The
peer is the same recording without a console, in the same run.
"""

import argparse
import os
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from drivers.servers.player import Player
from tests.support.browser import LAPTOP, chromium, running
from tests.support.photodiode import PATCH, photodiodes
from tests.support.screen import virtual_screen
from tests.support.studies import events_of
from tests.support.uno import build_uno, running_uno
from tests.support.vendors import noise_tape, rig_file

STREAMS = (64, 512), (256, 2048)
# The page tells of each picture of the traces once it has been painted.
COUNT_PICTURES = """
window.painted = [];
document.addEventListener("traces", (e) => painted.push([Date.now() / 1000, e.detail.arrived_s]));
"""


@contextmanager
def recording(folder, protocol, settings, with_console, environment=None):
    """Yields the process, and its page if it has one."""
    command = f"record {protocol} --rig rig.toml --study study --subject a --screened".split()
    command += [f"--set={key}={value}" for key, value in settings.items()]
    with ExitStack() as stack:
        page = stack.enter_context(chromium()).new_page(viewport=LAPTOP) if with_console else None
        command += ["--console"] * with_console
        process = stack.enter_context(running(folder, command, environment))
        if page:
            page.add_init_script(COUNT_PICTURES)
            page.goto(process.address)
        yield process, page
        process.wait()


def stored_against_sent(folder, tape):
    """The tape's sample that the run begins with, its length, and how many samples are wrong."""
    n_channels = len(tape.ch_names)
    stored = np.memmap(next(folder.rglob("*.eeg")), "<f4", "r").reshape(-1, n_channels + 1)[:, :-1]
    sent = np.rint(tape.volts.T * 32e6) / 32
    first = np.abs(sent - stored[0]).max(axis=1).argmin()
    seconds = np.array_split(np.arange(len(stored)), 1 + len(stored) // tape.sfreq)
    wrong = sum((stored[n] != sent[(first + n) % len(sent)]).any(axis=1).sum() for n in seconds)
    return first, len(stored), wrong


def usage(process):
    """Memory in MB and CPU seconds of the rig, the server and the browser's page."""
    rig = psutil.Process(process.pid)
    pages = [
        one
        for one in psutil.Process().children(recursive=True)
        if one.status() != psutil.STATUS_ZOMBIE and "--type=renderer" in " ".join(one.cmdline())
    ]
    return [
        [sum(p.memory_info().rss for p in group) / 1e6, sum(sum(p.cpu_times()[:2]) for p in group)]
        for group in ([rig], rig.children(), pages)
    ]


def stream(folder, n_channels, sfreq, seconds, with_console):
    tape, painted, used = noise_tape(sfreq, n_channels, seconds=7), [], []
    with (
        rig_file(folder, "biosemi", player := Player(tape)),
        recording(folder, "rest", {"duration": seconds}, with_console) as (process, page),
    ):
        while not player.start_s:
            time.sleep(0.1)
        for tenth in range(1, 11):
            time.sleep(max(0, player.start_s + seconds * tenth / 10 - time.perf_counter()))
            used.append(usage(process))
            painted += page.evaluate("painted.splice(0)") if page else []
    _, n_samples, n_wrong = stored_against_sent(folder, tape)
    used = np.array(used)
    print(f"  {n_samples:,} samples; lost or wrong: {n_wrong}")
    for n, name in enumerate(["rig", "server", "page"][: 3 if with_console else 1]):
        share = (used[-1, n, 1] - used[0, n, 1]) / (0.9 * seconds)
        memory = ", ".join(f"{mb:.0f}" for mb in used[[0, 4, 9], n, 0])
        print(f"  {name:7}{share:4.0%} of a core; MB at 10%, 50% and 100% of the run: {memory}")
    if painted:
        at_s, arrived_s = np.array(painted).T
        each_second = np.bincount((at_s - at_s[0]).astype(int))[2:-1]
        late_ms = 1000 * (at_s - arrived_s)[at_s > at_s[0] + 2]
        print(
            f"  Updates a second: {each_second.mean():.1f}, and {each_second.min()} in the worst\n"
            f"  From arrival to page: median {np.median(late_ms):.0f} ms, "
            f"99% within {np.percentile(late_ms, 99):.0f}, worst {late_ms.max():.0f}"
        )


def onsets(folder, n_channels, sfreq, reversals, with_console, screen, built):
    tape = noise_tape(sfreq, n_channels, seconds=20)  # the run starts within its first turn
    with ExitStack() as stack:
        uno = stack.enter_context(running_uno(built))
        [patch] = stack.enter_context(photodiodes(screen, [PATCH], uno))
        sensor, player = f'[sensor]\nkind = "uno"\nport = "{uno.port}"', Player(tape)
        stack.enter_context(
            rig_file(folder, "biosemi", player, sensor, delay_ms=0, delay_error_ms=0.5)
        )
        settings = {"reversals": reversals, "reading": 3}
        with recording(folder, "checkerboard", settings, with_console, screen.environment):
            pass
    first, _, n_wrong = stored_against_sent(folder, tape)
    true_s = np.array([at_s for at_s, green in patch if green == 255]) - player.start_s
    rows = [
        one for one in events_of(next(folder.rglob("*.vhdr"))) if one["trial_type"] == "reversal"
    ]
    onsets_s = np.array([float(row["onset"]) for row in rows]) + first / sfreq
    errors_ms = 1000 * (onsets_s - true_s[np.abs(onsets_s[:, None] - true_s).argmin(axis=1)])
    dropped = sum(int(row["dropped_frames"]) for row in rows)
    print(
        f"  Onset error: mean {errors_ms.mean():.2f} ms, SD {errors_ms.std():.2f}, worst "
        f"{np.abs(errors_ms).max():.2f}. Dropped frames: {dropped}. Lost samples: {n_wrong}"
    )


def treat_xvfb_as_hardware():
    """It stands for the graphics card and the monitor, which no browser holds up."""
    [xvfb] = [one for one in psutil.Process().children() if one.name() == "Xvfb"]
    try:
        os.sched_setscheduler(xvfb.pid, os.SCHED_RR, os.sched_param(2))
    except PermissionError:
        print("Without root, the browser will delay the virtual screen, and frames will drop.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="0 leaves this part out")
    parser.add_argument("--reversals", type=int, default=20, help="0 leaves this part out")
    asked = parser.parse_args()
    with TemporaryDirectory() as name, virtual_screen(Path(name)) as screen:
        built = build_uno(Path(name))
        treat_xvfb_as_hardware()
        for n_channels, sfreq in STREAMS:
            for with_console in (False, True):
                print(f"{n_channels} × {sfreq} Hz, {'with' if with_console else 'no'} console")
                case = Path(name, f"{n_channels}-{with_console}")
                case.mkdir()
                if seconds := asked.seconds if with_console else min(asked.seconds, 30):
                    stream(case / "rest", n_channels, sfreq, seconds, with_console)
                if asked.reversals:
                    bench = with_console, screen, built
                    onsets(case / "onsets", n_channels, sfreq, asked.reversals, *bench)


if __name__ == "__main__":
    main()
