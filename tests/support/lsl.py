"""Real LSL. It announces itself by multicast, so it runs only where loopback is all there is."""

import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import numpy as np

from tests.support.folders import CHECKOUT
from tests.support.needs import program, unavailable


def run_confined(*pytest_arguments):
    """Runs pytest in a network namespace of its own."""
    confined = [program("unshare"), "-rn", "sh", "-c", '"$0" link set lo up && exec "$@"']
    confined.append(program("ip"))
    if subprocess.run([*confined, "true"], capture_output=True).returncode:
        unavailable("this system gives no network namespace")
    command = [*confined, sys.executable, "-m", "pytest", "-p", "no:cacheprovider"]
    return subprocess.run(
        [*command, *pytest_arguments],
        cwd=CHECKOUT,
        env=os.environ | {"LSLAPICFG": str(Path(__file__).with_name("lsl_api.cfg"))},
        capture_output=True,
        text=True,
        timeout=600,
    )


def import_pylsl():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "LSL needs run_confined"
    import pylsl

    return pylsl


@contextmanager
def outlet(
    tape,
    name,
    *,
    kind="EEG",
    units="microvolts",
    per_volt=1e6,
    burst=8,
    stamp=lambda taken_s: taken_s,
    skipped=range(0),
):
    """Plays the tape from when it is first read. Yields a list that then gets sample 0's time.

    `stamp` gets the LSL time at which a sample was taken. If it returns 0, LSL stamps the sending.
    """
    pylsl, done, started_s = import_pylsl(), threading.Event(), []
    info = pylsl.StreamInfo(name, kind, len(tape.ch_names), tape.sfreq, "double64", name)
    info.set_channel_labels(list(tape.ch_names))
    info.set_channel_types(kind)
    if units:
        info.set_channel_units(units)
    sender = pylsl.StreamOutlet(info)

    def play():
        while not sender.have_consumers():
            if done.wait(0.02):
                return
        started_s.append(time.perf_counter())
        lsl_start_s = pylsl.local_clock()
        for first in count(0, burst):
            due_s = started_s[0] + (first + burst - 1) / tape.sfreq
            if done.wait(max(0, due_s - time.perf_counter())):
                return
            for n in np.setdiff1d(np.arange(first, first + burst), skipped).astype(int):
                values = tape.volts[:, n % tape.volts.shape[1]] * per_volt
                sender.push_sample(values.tolist(), stamp(lsl_start_s + n / tape.sfreq))

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield started_s
    finally:
        done.set()
        thread.join()
        sender = None  # only that takes the stream off the network
