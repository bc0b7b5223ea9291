"""Amplifiers to test against: our simulators, and servers of given bytes."""

import os
import select
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np

from drivers.amplifiers.catalog import AMPLIFIERS
from drivers.amplifiers.interface import Chunk
from drivers.amplifiers.tape import Tape
from drivers.clock import HostClock
from drivers.servers.catalog import SERVERS
from rig.journal.notes import Cue
from rig.journal.records import Journal
from rig.rehearsal import as_toml
from tests.support.needs import UNDER_WINE, raw_pty

CREDENTIALS = {"EMOTIV_CLIENT_ID": "the-client-id", "EMOTIV_CLIENT_SECRET": "the-client-secret"}


def noise_tape(sfreq=256, n_channels=4, seconds=40):
    volts = np.random.default_rng(0).normal(0, 10e-6, (n_channels, seconds * sfreq))
    return Tape(volts, sfreq, tuple(f"E{n}" for n in range(1, n_channels + 1)))


@contextmanager
def rig_file(folder, kind, player, more="", **keys):
    folder.mkdir(exist_ok=True)
    with SERVERS[kind](player, 0) as server:
        (folder / "rig.toml").write_text(as_toml(server.rig_table() | keys) + more)
        yield folder / "rig.toml"


@contextmanager
def trigger_cable(player, stuck_low=0):
    """From a BioSemi-style box to the simulator's trigger inputs. Yields the [trigger] table."""
    (master, slave), done = raw_pty(), threading.Event()

    def carry():
        while not done.is_set():
            if select.select([master], [], [], 0.05)[0]:
                player.pulse(os.read(master, 1)[0] & ~stuck_low)

    thread = threading.Thread(target=carry)
    thread.start()
    try:
        yield f'[trigger]\nkind = "biosemi"\nport = "{os.ttyname(slave)}"\n'
    finally:
        done.set()
        thread.join()
        os.close(master)
        os.close(slave)


def create(table):
    return AMPLIFIERS[table["kind"]].model_validate(table).create()


def collect(amplifier, n_samples, clock=None):
    clock, chunks = clock or HostClock(), []
    deadline_s = clock.now() + 20
    while sum(chunk.index.size for chunk in chunks) < n_samples and clock.now() < deadline_s:
        clock.sleep_until(clock.now() + 0.05)
        chunks.append(amplifier.get_data())
    return Chunk.joined(chunks, len(chunks[0].volts))


def read_from(table, n_samples):
    amplifier = create(table)
    try:
        info = amplifier.prepare()
        amplifier.start()
        return info, collect(amplifier, n_samples)
    finally:
        amplifier.release()


def cue_times_s(folder):
    return np.array([cue.time_s for cue in Journal(next(folder.rglob("*.journal"))).notes_of(Cue)])


def side_by_side(work, cases):
    """Real-time cases wait together. Returns a future for each."""
    # Wine passes the GIL on through its server, too slowly for several rigs in one process.
    with ThreadPoolExecutor(1 if UNDER_WINE else len(cases)) as pool:
        return {case: pool.submit(work, case) for case in cases}


@contextmanager
def scripted_server(script):
    """For each step, waits until the client has sent its bytes or its time is up, then answers.

    Yields the port, and all that the client sent.
    """
    heard = bytearray()

    def serve():
        with suppress(OSError), listener.accept()[0] as client:
            start_s = time.perf_counter()
            for awaited, answer in script:
                if isinstance(awaited, float):
                    time.sleep(max(0, start_s + awaited - time.perf_counter()))
                while isinstance(awaited, bytes) and awaited not in heard:
                    heard.extend(client.recv(1) or awaited)
                client.sendall(answer)
            while data := client.recv(4096):
                heard.extend(data)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(10)
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield listener.getsockname()[1], heard
        finally:
            thread.join()
