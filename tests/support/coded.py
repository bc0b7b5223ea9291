"""EEG that responds to a random code, made by plain convolution."""

import numpy as np

from analysis.signals.events import Event
from analysis.study.names import RunId
from analysis.study.sidecar import Provenance
from analysis.study.writer import NewRun, adding_to, write_run
from tests.support.studies import CHANNELS, SFREQ, noise

BIT_S = 3 / SFREQ
TIMES_S = np.arange(38) / SFREQ


def code(*seed, seconds=40):
    bits = np.random.default_rng([*seed, 7]).integers(2, size=int(seconds / BIT_S))
    changes = np.flatnonzero(np.diff(bits, prepend=0))
    return [Event(n * BIT_S, 0.0, "rise" if bits[n] else "fall") for n in changes]


def response(person):
    """In volts, by kind of event: (n_channels, n_times)."""
    own = np.random.default_rng([person, 3])
    wave = np.exp(-0.5 * ((TIMES_S - 0.12) / 0.03) ** 2)
    return {
        kind: np.outer(
            own.normal(1, 0.6, 4),
            3e-6 * wave * np.sin(2 * np.pi * (own.uniform(12, 20) * TIMES_S + own.random())),
        )
        for kind in ("rise", "fall")
    }


def responding(person, events, *seed, seconds=40):
    volts, waves = noise(person, *seed, seconds=seconds + 1), response(person)
    for event in events:
        first = round(event.onset * SFREQ)
        volts[:, first : first + TIMES_S.size] += waves[event.trial_type]
    return volts[:, : round(seconds * SFREQ)]


def write_coded(study, n_people, make=responding, seconds=40):
    """Two runs of each person, each with a code of its own."""
    with adding_to(study) as scratch:
        for person in range(1, n_people + 1):
            for number in (1, 2):
                events = code(person, number, seconds=seconds)
                run = NewRun(
                    id=RunId(str(person), "1", "coded", number),
                    sfreq=SFREQ,
                    ch_names=CHANNELS,
                    blocks=[make(person, events, number, seconds=seconds)],
                    events=events,
                    provenance=Provenance(origin="imported"),
                )
                write_run(scratch, run)
    return study
