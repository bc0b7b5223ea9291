"""Small studies and files whose truth is known."""

import csv
import json
import os
import subprocess

import edfio
import numpy as np

from analysis.signals.events import Event
from analysis.study.names import RunId
from analysis.study.sidecar import Provenance
from analysis.study.writer import NewRun, adding_to, write_run
from tests.support import wine
from tests.support.needs import UNDER_WINE, program

SFREQ = 128.0
CHANNELS = ("O1", "Oz", "O2", "Cz")
_FURTHER = ("AF3", "F7", "F3", "T7", "P7", "P8", "T8", "F4", "F8", "AF4")


def noise(*seed, seconds=40, n_channels=4):
    return np.random.default_rng(seed).normal(0, 10e-6, (n_channels, round(seconds * SFREQ)))


def distinct(person, *seed, seconds=40):
    """Noise through a mixing that is the person's own."""
    mixing = np.eye(4) + np.random.default_rng(person).normal(0, 0.1, (4, 4))
    return mixing @ noise(person, *seed, seconds=seconds)


def lifelike(person, *seed, seconds=40):
    """In noise, a rhythm in each band and a response to each second's marker, the person's own."""
    own, today = np.random.default_rng(person), np.random.default_rng((person, *seed, 1))
    times_s = np.arange(round(seconds * SFREQ)) / SFREQ
    hz = own.uniform([1, 5, 8.5, 14, 21, 31], [3, 7, 12.5, 19, 29, 42])
    rhythms = np.sin(2 * np.pi * (hz[:, None] * times_s + today.random((6, 1))))
    strengths = own.choice([-12e-6, 0, 0, 12e-6], (4, 6)) * own.uniform(0.5, 1, (4, 6))
    strengths[0, 2] = 4e-6 + 3e-6 * (person % 6)  # the flash verifiers see only alpha at O1
    response = np.exp(-0.5 * ((times_s % 1 - 0.08 - 0.006 * (person % 6)) / 0.015) ** 2)
    loudness = own.choice([0.02, 0.5], (4, 1))  # so people differ in regularity too
    return strengths @ rhythms + 25e-6 * response + loudness * noise(person, *seed, seconds=seconds)


def every(seconds, name, duration=0.0):
    """Markers for `write_study`."""
    return lambda length_s: [
        Event(float(onset), duration, name) for onset in range(0, length_s, seconds)
    ]


REVERSALS = (every(1, "reversal"),)
ALL_STIMULI = (
    *REVERSALS,
    every(1, "flash"),
    every(2, "joker"),
    every(4, "left_hand"),
    every(5, "personal", 5.0),
)


def write_study(study, runs, markers=REVERSALS, sfreq=SFREQ, ch_names=None, **described):
    """`runs` maps (subject, session, run) to volts. `described` are further fields of each run."""
    with adding_to(study) as scratch:
        for (subject, session, number), volts in runs.items():
            events = [event for mark in markers for event in mark(int(volts.shape[1] / sfreq))]
            run = NewRun(
                id=RunId(str(subject), str(session), "test", number),
                sfreq=sfreq,
                ch_names=ch_names or (CHANNELS + _FURTHER)[: len(volts)],
                blocks=[volts],
                events=sorted(events, key=lambda event: event.onset),
                **{"provenance": Provenance(origin="imported")} | described,
            )
            write_run(scratch, run)
    return study


def two_runs_each(n_people, make=distinct):
    return {(p, 1, run): make(p, run) for p in range(1, n_people + 1) for run in (1, 2)}


def omit_page(mocker):
    """Drawing takes most of a small analysis. test_report.py covers the page."""
    mocker.patch("analysis.report.files.render_page", return_value="")
    mocker.patch("analysis.report.files.draw_figures", return_value={})


def only_headlines(mocker):
    """Without the papers' tables, but with all else that --brief leaves out."""
    mocker.patch("analysis.pipeline.make_sections", return_value={})


def write_edf(path, volts, labels=CHANNELS, marks=(), unit="uV", **header):
    per_volt = {"uv": 1e6, "mv": 1e3}[unit.lower()]
    signals = [
        edfio.EdfSignal(row * per_volt, SFREQ, label=label, physical_dimension=unit)
        for label, row in zip(labels, volts, strict=True)
    ]
    annotations = [edfio.EdfAnnotation(*mark) for mark in marks] or None
    edfio.Edf(signals, annotations=annotations, **header).write(path)
    return path


def read_table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t" if path.suffix == ".tsv" else ","))


def events_of(header):
    return read_table(header.with_name(header.name.replace("eeg.vhdr", "events.tsv")))


def provenance_of(header):
    return json.loads(header.with_suffix(".json").read_text("utf-8"))["EEGRig"]


def bids_errors(study):
    options = ["--format", "json", "--max-rows", "-1"]
    environment = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
    if UNDER_WINE:  # where Windows' Deno crashes
        said = wine.run_on_linux("bids-validator-deno", study, options, environment)
    else:
        command = [program("bids-validator-deno"), study, *options]
        said = subprocess.run(command, env=environment, capture_output=True, timeout=120).stdout
    return [one for one in json.loads(said)["issues"]["issues"] if one["severity"] == "error"]


def assert_good(header):
    stored = provenance_of(header)
    assert stored["verdict"] == "good", " ".join(stored["warnings"])
