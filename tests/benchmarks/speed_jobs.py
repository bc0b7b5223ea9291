"""Whole jobs with `vote-fusion`, as a user runs them."""

import json
import os
import shutil
import subprocess
import sys
from collections import defaultdict
from itertools import pairwise, product
from statistics import median
from unittest import mock

import antropy
import numpy as np
from scipy import signal

import analysis
from analysis.computing.cache import IN_STUDY, NO_CACHE
from analysis.matchers.grid_svm import GridSvm
from analysis.signals.events import Event
from analysis.study.names import RunId
from analysis.study.sidecar import Provenance
from analysis.study.writer import NewRun, adding_to, write_run
from tests.benchmarks.speed_kernels import grid_row, neurokit_exponent
from tests.benchmarks.speed_timing import (
    TURNS,
    duration,
    middle,
    once,
    run_eegrig,
    show_growth,
    spread,
    within,
)

SFREQ, SECONDS = 128.0, 30
CHANNELS = tuple("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split())  # noqa: SIM905
N_PEOPLE, N_RECORDINGS = 10, 16
HEAVY = {"matplotlib", "mne", "numba", "numpy", "psychopy", "scipy", "sklearn"}


def recording(person, run):
    """Red noise and a rhythm. Both are the person's own at each electrode, and vary by the run."""
    traits = np.random.default_rng(person).normal(size=(3, len(CHANNELS)))
    rng, volts = np.random.default_rng([person, run]), []
    for pitch, strength, redness in (traits + rng.normal(0, 0.7, traits.shape)).T:
        red, rhythm = rng.normal(0, 1e-6, (2, round(SECONDS * SFREQ)))
        resonance = [1, -1.9 * np.cos(2 * np.pi * (10 + 0.5 * pitch) / SFREQ), 0.95**2]
        rhythm = signal.lfilter([np.exp(0.2 * strength)], resonance, rhythm)
        volts.append(rhythm + signal.lfilter([4], [1, -0.9 + 0.02 * np.tanh(redness)], red))
    return np.array(volts)


def write_study(study, n_people, n_recordings):
    with adding_to(study) as scratch:
        for person, run in product(range(1, n_people + 1), range(1, n_recordings + 1)):
            new = NewRun(
                id=RunId(str(person), "1", "speed", run),
                sfreq=SFREQ,
                ch_names=CHANNELS,
                blocks=[recording(person, run)],
                events=[Event(0.0, float(SECONDS), "personal")],
                provenance=Provenance(origin="simulated"),
            )
            write_run(scratch, new)
    return study


def analyze(study, *options, cold=True):
    """What it used, and its EER."""
    out = study.with_name("report")
    for folder in [out, study / IN_STUDY] if cold else [out]:
        shutil.rmtree(folder, ignore_errors=True)
    usage = run_eegrig("analyze", study, "--out", out, "--verifier", "vote-fusion", *options)
    return usage, json.loads((out / "results.json").read_text())["verifiers"]["vote-fusion"]["eer"]


def peer_features(microvolts, edges_hz):
    """One electrode's, in the verifier's order."""
    power = signal.periodogram(microvolts, SFREQ)[1][8 * SECONDS : 40 * SECONDS]
    designs = (signal.butter(4, hz, "band", fs=SFREQ, output="sos") for hz in pairwise(edges_hz))
    bands = [signal.sosfiltfilt(sections, microvolts, padlen=256) for sections in designs]
    return [
        *np.log10(power).reshape(40, -1).mean(axis=1),
        *(neurokit_exponent(band) for band in bands),
        *(antropy.sample_entropy(segment.copy()) for segment in microvolts.reshape(8, -1)),
        *(antropy.perm_entropy(band, normalize=True) for band in bands),
    ]


def peer_pipeline_s(n_svms):
    """Its features for one recording and one pass of its grid are timed, and scaled up."""
    verifier, window = analysis.make_verifier("vote-fusion"), signal.detrend(recording(1, 1) * 1e6)
    theirs, window_s = once(lambda: [peer_features(one, verifier.edges_hz) for one in window])
    gap = np.abs(verifier.measure(window[None], NO_CACHE)[0] - theirs).max()
    n_windows, grid_s = N_PEOPLE * N_RECORDINGS, grid_row().peer_s
    total_s = n_windows * window_s + n_svms * grid_s
    print(
        f"  the peers, scaled up: {n_windows} recordings × {duration(window_s)} + "
        f"{n_svms:,} SVMs × {duration(grid_s)} = {duration(total_s)} on one core; "
        + within("feature difference", gap, 1e-6)
    )
    return total_s


def warm_up(folder):
    """A user's Python keeps its bytecode and our kernels after first use, so these runs do too."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ.setdefault("PYTHONPYCACHEPREFIX", str(folder / "bytecode"))
    analyze(write_study(folder / "small", 3, 6), "--brief")


def whole_job(folder):
    print(f"\nvote-fusion, {N_PEOPLE} people × {N_RECORDINGS} recordings", flush=True)
    study = write_study(folder / "usual", N_PEOPLE, N_RECORDINGS)
    with mock.patch.object(GridSvm, "fit", autospec=True, side_effect=GridSvm.fit) as fit:
        analysis.analyze(study, study.with_name("counted"), verifiers=["vote-fusion"], brief=True)
    runs, peers_s = defaultdict(list), []
    for _ in range(TURNS):
        runs["the full report"].append(analyze(study))
        runs["--brief"].append(analyze(study, "--brief"))
        peers_s.append(peer_pipeline_s(len(fit.mock_calls)))
        runs["--brief, features cached"].append(analyze(study, "--brief", cold=False))
    for name, turns in runs.items():
        usages, eers = zip(*turns, strict=True)
        usage, peer_s = middle(usages), median(peers_s)
        ratios = f"{peer_s / usage.wall_s:,.0f}× by wall and {peer_s / usage.cpu_s:,.0f}× by CPU"
        against = "" if "cached" in name else f"; {ratios} (target 1,000×)"
        print(f"  {name}: {spread(usages)}; EER {eers[0]:.1%}{against}")


def one_decision():
    enrolment = list(product(range(N_PEOPLE), range(N_RECORDINGS // 2)))
    verifier = analysis.make_verifier("vote-fusion", sfreq=SFREQ, ch_names=CHANNELS)
    verifier.fit([recording(*one) for one in enrolment], [person for person, _ in enrolment])
    probes = [recording(person, N_RECORDINGS) for person in range(N_PEOPLE)]
    scores, taken_s = zip(*(once(verifier.decision_function, [one]) for one in probes), strict=True)
    right = np.sum(np.vstack(scores).argmax(axis=1) == range(N_PEOPLE))
    print(
        f"\nOne decision on {SECONDS} s, against the {len(verifier.matcher_.juries_[0])} models of "
        f"each of {N_PEOPLE} people: {duration(median(taken_s))} CPU, or "
        f"{median(taken_s) / SECONDS:.2%} of its length (target 1%); {right} of {N_PEOPLE} right"
    )


def start_up():
    command = [sys.executable, "-X", "importtime", "-m", "rig", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    heavy = HEAVY & {line.split("|")[-1].strip() for line in imports.splitlines()}
    print(
        f"eegrig --help: {duration(run_eegrig('--help').cpu_s)} CPU; "
        f"heavy libraries imported: {', '.join(sorted(heavy)) or 'none'}"
    )


def scale(folder, n_recordings):
    print(f"\nvote-fusion --brief, 20 people × {n_recordings} recordings", flush=True)
    usual, _ = analyze(write_study(folder / "20", 20, n_recordings), "--brief")
    print(f"  as it is: {usual}", flush=True)
    for what, size in {
        "people": (200, n_recordings),
        "recordings": (20, 10 * n_recordings),
    }.items():
        show_growth(
            f"10× the {what}", usual, analyze(write_study(folder / what, *size), "--brief")[0]
        )
