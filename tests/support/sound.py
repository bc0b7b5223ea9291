"""Sound servers that loop their output back, and music whose content is known."""

import subprocess
import threading
import time
from contextlib import contextmanager
from secrets import token_hex
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from tests.support.needs import program

JACK_PERIOD = 2048
_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def write_music(path, seconds=3.0, rate=96_000, seed=0, n_channels=1, subtype="PCM_24"):
    """Bursts of white noise over a chord."""
    times_s = np.arange(round(seconds * rate))[:, None] / rate
    noise = np.random.default_rng(seed).normal(0, 0.03, (times_s.size, n_channels))
    chord = sum(0.1 * np.sin(2 * np.pi * hz * times_s) for hz in (440, 1320, 9000))
    soundfile.write(path, chord + noise * np.exp(-(times_s % 0.25) / 0.1), rate, subtype)
    return path


@contextmanager
def _server(command, environment, ready):
    with subprocess.Popen(command, env=environment, **_QUIET) as server:
        try:
            deadline_s = time.monotonic() + 20
            while subprocess.run(ready, env=environment, **_QUIET).returncode:
                assert time.monotonic() < deadline_s, f"{command[0]} did not start"
                time.sleep(0.1)
            yield server
        finally:
            server.terminate()


@contextmanager
def jack_loopback(environment):
    """Each output comes back on the input of its number, exactly one period later."""
    name = f"eegrig{token_hex(3)}"
    environment |= {
        "JACK_DEFAULT_SERVER": name,
        "JACK_NO_START_SERVER": "1",
        "JACK_NO_AUDIO_RESERVATION": "1",
    }
    options = f"--no-realtime --sync -n {name} -d dummy -r 96000 -p {JACK_PERIOD} -m"
    done = threading.Event()

    def keep_connected():
        listing = ["jack_lsp", "-c", "PortAudio:in"]
        while not done.wait(0.3):
            ports = subprocess.run(listing, env=environment, capture_output=True).stdout
            for n in (0, 1):
                ends = [f"system:monitor_{n + 1}", f"PortAudio:in_{n}"]
                if ends[1].encode() in ports and ends[0].encode() not in ports:
                    subprocess.run(["jack_connect", *ends], env=environment, **_QUIET)

    with _server([program("jackd"), *options.split()], environment, [program("jack_lsp")]):
        thread = threading.Thread(target=keep_connected)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


@contextmanager
def jack_recorder(environment, path):
    """Records both outputs, without PortAudio."""
    ports = ["system:monitor_1", "system:monitor_2"]
    command = [program("jack_rec"), "-f", path, "-d", "600", "-b", "32", "-B", "960000", *ports]
    with subprocess.Popen(command, env=environment, **_QUIET) as recorder:
        try:
            yield
        finally:
            recorder.kill()


def read_jack_recording(path):
    """It was killed, so its header gives no length."""
    content = path.read_bytes()
    body = content[content.index(b"data") + 8 :]
    return np.frombuffer(body[: len(body) // 8 * 8], "<i4").reshape(-1, 2).T / 2**31


@contextmanager
def pulse_loopback(environment, rate):
    """It accepts a stream at any rate, and silently resamples to `rate`."""
    with TemporaryDirectory() as folder:  # a socket's path must be short
        environment |= {"XDG_RUNTIME_DIR": folder, "PULSE_SERVER": f"unix:{folder}/pa"}
        command = [
            program("pulseaudio"),
            *["-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"],
            *["-L", f"module-native-protocol-unix socket={folder}/pa"],
            *["-L", f"module-null-sink rate={rate} format=float32le channels=2 norewinds=1"],
        ]
        with _server(command, environment, [program("pactl"), "info"]) as server:
            yield server


def pactl(environment, *arguments):
    subprocess.run([program("pactl"), *arguments], env=environment, check=True)


@contextmanager
def pulse_ear(environment, path):
    """Records the sink without PortAudio. Yields a list that gets each channel's dBFS by 20 ms."""
    options = "-d @DEFAULT_MONITOR@ --format=float32le --rate=96000 --channels=2 --latency-msec=20"
    command, levels = [program("parec"), *options.split()], []
    with path.open("wb") as file, subprocess.Popen(command, env=environment, stdout=file) as ear:
        try:
            yield levels
            time.sleep(0.3)
        finally:
            ear.terminate()
    samples = np.fromfile(path, "<f4")
    frames = samples[: samples.size // 3840 * 3840].reshape(-1, 1920, 2)
    levels.extend(10 * np.log10((frames**2).mean(axis=1) + 1e-20).T)
