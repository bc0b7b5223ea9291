"""`default` on full caps, beside pyRiemann and MNE."""

import shutil
from itertools import product

import numpy as np
from scipy import signal

from analysis.signals.events import Event
from analysis.study.names import RunId
from analysis.study.sidecar import Provenance
from analysis.study.writer import NewRun, adding_to, write_run
from tests.benchmarks.speed_timing import (
    TURNS,
    against,
    middle,
    ranked,
    run_eegrig,
    run_python,
    show_growth,
    spread,
)

SFREQ, SECONDS, N_PEOPLE = 256.0, 120, 20
READ = "import mne, sys; mne.io.read_raw_brainvision(sys.argv[1], preload=True)"


def recording(person, run, n_channels, seconds):
    """Sources of red noise and a rhythm, mixed in a way that is partly the person's own."""
    shape = n_channels, n_channels
    own, rng = np.random.default_rng(person), np.random.default_rng([person, run])
    mixing = np.random.default_rng(0).normal(size=shape) / np.arange(1, n_channels + 1) ** 0.7
    mixing *= 1 + own.normal(0, 0.1, shape) + rng.normal(0, 0.1, shape)
    white = rng.standard_normal((2, n_channels, round(seconds * SFREQ)), np.float32)
    resonance = [1, -1.94 * np.cos(2 * np.pi * own.normal(10, 0.3) / SFREQ), 0.97**2]
    sources = signal.lfilter([2], [1, -0.95], white[0]) + signal.lfilter([0.3], resonance, white[0])
    return (mixing @ sources + white[1]) * 1e-6


def write_study(study, n_channels, n_people=N_PEOPLE, seconds=SECONDS, events=()):
    with adding_to(study) as scratch:
        for person, run in product(range(1, n_people + 1), (1, 2)):
            new = NewRun(
                id=RunId(str(person), "1", "rest", run),
                sfreq=SFREQ,
                ch_names=tuple(f"E{n + 1}" for n in range(n_channels)),
                blocks=[recording(person, run, n_channels, seconds)],
                events=list(events),
                provenance=Provenance(origin="simulated"),
            )
            write_run(scratch, new)
    return study


def analyze(study):
    """With nothing cached."""
    for folder in (out := study.with_name("report"), study / "derivatives"):
        shutil.rmtree(folder, ignore_errors=True)
    return run_eegrig("analyze", study, "--out", out, "--verifier=default", "--window=4", "--brief")


def warm_up(folder):
    analyze(study := write_study(folder / "few", 4, 8, 16))
    run_python("-m", "tests.benchmarks.speed_peer", study)


def caps(folder, sizes):
    print(f"\ndefault --brief, {N_PEOPLE} people × 2 runs × {SECONDS} s", flush=True)
    for n_channels in sizes:
        study = write_study(folder / "cap", n_channels)
        if n_channels > 128:  # the peer would take many minutes
            print(f"  {n_channels} channels: {(ours := analyze(study))}")
            print(f"    GB: {against(ours.peak_mb / 1000, 4)}", flush=True)
        else:
            beside_pyriemann(study, n_channels)
        if n_channels == 64:
            verifying(study, folder / "gallery")
        shutil.rmtree(study)


def beside_pyriemann(study, n_channels):
    peer, ours, theirs = ("-m", "tests.benchmarks.speed_peer", study), [], []
    for _ in range(TURNS):
        ours.append(analyze(study))
        theirs.append(ranked(run_python(*peer, blas_threads=count) for count in (1, None))[0])
    ratio = middle(ours).wall_s / middle(theirs).wall_s
    print(f"  {n_channels} channels: {spread(ours)}")
    print(f"    pyRiemann, the quicker of one BLAS thread and all: {spread(theirs)}")
    print(f"    times the peer's wall time: {against(ratio, 1.5)}", flush=True)


def verifying(study, gallery, turns=7):
    shutil.rmtree(study / "derivatives")
    enrolling = run_eegrig("enroll", study, "--out", gallery, "--run=1")
    print(f"    enroll: {enrolling}; the gallery has {gallery.stat().st_size / 1e6:.0f} MB")
    file = next(study.glob("sub-1/*/eeg/*run-2_eeg.vhdr"))
    claim = "verify", file, "--gallery", gallery, "--claim=1"
    times_s = [
        [run_eegrig(*claim).wall_s, run_python("-c", READ, file).wall_s] for _ in range(turns)
    ]
    ours_s, peer_s = np.median(times_s, axis=0)
    print(
        f"    verify: {ours_s:.2f} s, and MNE reads the file in {peer_s:.2f} s; "
        f"times that: {against(ours_s / peer_s, 3)}",
        flush=True,
    )


def many_events(folder):
    print("\ndefault --brief, 4 people × 2 runs × 600 s × 16 channels", flush=True)
    for count in (120, 12_000):
        events = [Event(600 * n / count, 0.02, "ab"[n % 2]) for n in range(count)]
        study = write_study(folder / f"events{count}", 16, 4, 600, events)
        print(f"  {count:,} events in each run: {analyze(study)}", flush=True)


def scale(folder, n_channels, seconds):
    print(f"\ndefault --brief, {N_PEOPLE} people × 2 runs × {seconds} s × {n_channels} channels")
    usual = analyze(write_study(folder / "base", n_channels, N_PEOPLE, seconds))
    print(f"  as it is: {usual}", flush=True)
    sizes = {"people": (10 * N_PEOPLE, seconds), "length": (N_PEOPLE, 10 * seconds)}
    for what, size in sizes.items():
        study = write_study(folder / "large", n_channels, *size)
        show_growth(f"10× the {what}", usual, analyze(study))
        shutil.rmtree(study)
