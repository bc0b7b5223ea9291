"""How the speed benchmark times a call or a command, and prints a row."""

import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

TURNS = 3  # of a whole job and its peer, as a shared machine's speed changes by the minute


@dataclass(frozen=True)
class Row:
    work: str
    peer: str
    peer_s: float
    ours_s: float
    target: int
    agreement: str


@dataclass(frozen=True)
class Usage:
    wall_s: float
    cpu_s: float
    peak_mb: float  # of resident memory

    def __str__(self):
        return f"{self.wall_s:.1f} s wall, {self.cpu_s:.1f} s CPU, {self.peak_mb:,.0f} MB"


def once(function, *arguments):
    """Its result and its CPU seconds."""
    start_s = time.process_time()
    return function(*arguments), time.process_time() - start_s


def timed(function, *arguments, budget_s=0.2):
    """The same for the quickest of several calls, since a busy machine only ever adds time."""
    result, taken_s = function(*arguments), []  # this call may compile
    while sum(taken_s) < budget_s:
        taken_s.append(once(function, *arguments)[1])
    return result, min(taken_s)


def side_by_side(peer, ours, *arguments, turns=5):
    """Both results, and then both times. They take turns, so that they meet the same load."""
    peers, own = zip(
        *([timed(one, *arguments) for one in (peer, ours)] for _ in range(turns)), strict=True
    )
    return peers[0][0], own[0][0], min(s for _, s in peers), min(s for _, s in own)


def ranked(usages):
    return sorted(usages, key=lambda usage: usage.wall_s)


def middle(usages):
    return ranked(usages)[len(usages) // 2]


def spread(usages):
    quickest, *_, slowest = ranked(usages)
    return f"{middle(usages)} (from {quickest.wall_s:.1f} to {slowest.wall_s:.1f} s)"


def run_eegrig(*arguments):
    return run_python("-m", "eegrig", *arguments)


def run_python(*arguments, blas_threads=None):
    """In a new process, as a user runs it: by default BLAS may take every core."""
    limits = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
    environment = {name: value for name, value in os.environ.items() if name not in limits}
    environment |= dict.fromkeys(limits, str(blas_threads)) if blas_threads else {}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    start_s, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    process, peak = subprocess.Popen(command, env=environment, **quiet), 0
    # The system's own peak would count this process's memory, which the child begins as a copy of.
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        with suppress(OSError, TypeError):  # it has just ended
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1])
        time.sleep(0.01)
    _, status, usage = ended
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Usage(time.perf_counter() - start_s, usage.ru_utime + usage.ru_stime, peak / 1e6)


def against(found, limit):
    return f"{found:,.2f} (at most {limit:g}: {'met' if found <= limit else 'MISSED'})"


def show_growth(what, before, after):
    print(
        f"  {what}: {after}; times the CPU {against(after.cpu_s / before.cpu_s, 10)}, "
        f"and the memory {against(after.peak_mb / before.peak_mb, 10)}",
        flush=True,
    )


def within(what, found, limit):
    """A ratio means nothing if the results differ, so that ends the run."""
    if not found <= limit:
        sys.exit(f"The results disagree: {what} {found:.2g}, where {limit:g} is allowed.")
    return f"{what} {found:.2g} (limit {limit:g})"


def duration(seconds):
    units = (3600, "h"), (120, "min"), (1, "s"), (0, "ms")
    unit = next(name for least, name in units if seconds >= least)
    return f"{seconds / {'h': 3600, 'min': 60, 's': 1, 'ms': 1e-3}[unit]:.3g} {unit}"


def show(row):
    ratio = row.peer_s / row.ours_s
    print(
        f"{row.work:42}{row.peer:14}{duration(row.peer_s):>9}{duration(row.ours_s):>10}"
        f"{ratio:>9,.1f}×{row.target:>7,}× {'met' if ratio >= row.target else 'MISSED':7}"
        f"{row.agreement}",
        flush=True,
    )
