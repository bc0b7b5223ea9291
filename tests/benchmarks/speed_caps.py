"""`default` on full caps, beside pyRiemann and MNE."""

from itertools import product

import numpy as np
from scipy import signal

from analysis.study.names import RunId
from analysis.study.sidecar import Provenance
from analysis.study.writer import NewRun, adding_to, write_run

SFREQ, SECONDS, N_PEOPLE = 256.0, 120, 20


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
