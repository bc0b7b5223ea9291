"""Whole runs through each vendor's wire protocol, in real time."""

import time
from dataclasses import replace

import mne_bids
import numpy as np
import pytest

from analysis.recordings import read_study
from drivers.servers.catalog import SERVERS
from drivers.servers.player import Fault, Player
from protocols import Wait
from rig import check
from rig.setup.devices import read_tape
from rig.setup.loading import load_rig
from tests.support.outcome import snapshot
from tests.support.simulation import Heard, column, plan_of, run
from tests.support.studies import bids_errors, events_of, provenance_of
from tests.support.vendors import (
    CREDENTIALS,
    cue_times_s,
    noise_tape,
    rig_file,
    side_by_side,
    trigger_cable,
)

STEP_MICROVOLTS = {
    "biosemi": 1 / 32,
    "neuroscan": 1 / 64,
    "neuroscan16": 1 / 4,
    "curry": 1e-3,
    "emotiv": 1e-3,
}


def ticks(count):
    return plan_of(*(Wait(seconds=0.5, event=f"tick{n % 3}") for n in range(count)))


def stored_and_first(saved, tape):
    """The study's microvolts, through MNE-BIDS, and the tape's sample at which they begin."""
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(saved.header), verbose="error")
    microvolts = raw.get_data("eeg", units="uV")
    windows = np.lib.stride_tricks.sliding_window_view(tape.volts[0, :2000] * 1e6, 32)
    return raw, microvolts, np.abs(windows - microvolts[0, :32]).max(axis=1).argmin()


def true_onsets_s(folder, player, first, delay_s):
    since_s = cue_times_s(folder) + delay_s - player.start_s
    return (since_s * player.true_sfreq - first) / player.tape.sfreq


@pytest.fixture(scope="module")
def replays(data, tmp_path_factory):
    tape = read_tape(sorted((data / "epoc-pictures").rglob("*.edf"))[0])
    triggers = np.zeros(tape.volts.shape[1], np.int64)
    for sample, code in ((300, 1), (340, 128), (380, 255)):
        triggers[sample : sample + 2] = code
    tape, folder = replace(tape, triggers=triggers), tmp_path_factory.mktemp("replays")

    def replay(kind):
        with rig_file(folder / kind, kind, Player(tape, [Fault("split")])) as file:
            return run(folder / kind / "study", load_rig(file), plan_of(Wait(seconds=2)))

    return tape, folder, side_by_side(replay, SERVERS)


@pytest.mark.real_data
@pytest.mark.parametrize("kind", SERVERS)
def test_real_eeg_comes_out_as_it_went_in(replays, kind):
    tape, folder, runs = replays
    saved = runs[kind].result()
    raw, microvolts, first = stored_and_first(saved, tape)
    source = tape.volts[:, first:][:, : raw.n_times] * 1e6
    assert raw.n_times > 3.5 * 128
    assert np.abs(microvolts - source).max() <= STEP_MICROVOLTS[kind] / 2 + 1e-9
    codes = np.array([1, 1, 1] if kind == "emotiv" else [1, 128, 255])
    samples = np.array([300, 340, 380]) - first
    assert (raw.get_data("Status")[0].round().astype(int) & 0xFF)[
        samples
    ].tolist() == codes.tolist()
    rows = events_of(saved.header)
    assert [row["trial_type"] for row in rows] == [f"trigger_{code}" for code in codes]
    lead_s = 0.06 * (kind == "emotiv")
    assert column(rows, "onset") == pytest.approx(samples / 128 + lead_s, abs=1e-6)
    assert bids_errors(folder / kind / "study") == []
    [recording] = read_study(folder / kind / "study")
    assert (recording.ch_names, recording.unreferenced) == (tape.ch_names, kind == "biosemi")
    everything = b"".join(filter(None, snapshot(folder / kind).values()))
    assert not any(
        secret.encode() in everything for secret in [*CREDENTIALS.values(), "simulated-token"]
    )


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """A dropped connection, a stall that catches up, a silent loss, and a wall-clock step."""
    faults = [Fault("drop", 3, 2.3), Fault("stall", 8, 2), Fault("skip", 12.5, 2.4)]
    folder, wall_clock, step_s = tmp_path_factory.mktemp("troubled"), time.time, time.time() + 7

    def suffer(kind):
        player, heard = Player(noise_tape(), faults, drift_ppm=200), Heard()
        with rig_file(folder / kind, kind, player, delay_ms=0) as file:
            return player, heard, run(folder / kind / "study", load_rig(file), ticks(34), heard)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "time", lambda: wall_clock() + 3600 * (wall_clock() > step_s))
        return folder, side_by_side(suffer, ["biosemi", "neuroscan", "curry", "emotiv"])


@pytest.mark.parametrize("kind", ["biosemi", "neuroscan", "curry", "emotiv"])
def test_gaps_are_marked_and_nothing_slides(troubled, kind):
    player, heard, saved = troubled[1][kind].result()
    raw, microvolts, first = stored_and_first(saved, player.tape)
    rows = events_of(saved.header)
    gaps = [row for row in rows if row["trial_type"] == "BAD_gap"]
    assert saved.stop_reason is None
    assert column(gaps, "onset") + first / 256 == pytest.approx([3, 12.5], abs=0.05)
    assert (column(gaps, "onset_error") > 0).tolist() == [
        kind != "curry",
        kind not in ("curry", "emotiv"),
    ]

    starts = np.round(column(gaps, "onset") * 256).astype(int)
    ends = starts + np.round(column(gaps, "duration") * 256).astype(int)
    allowed = np.cumsum([0, *column(gaps, "onset_error")]) * 256
    for start, stop, slack in zip([0, *ends], [*starts, raw.n_times], allowed, strict=True):
        shifts = first + start + np.arange(-int(slack), int(slack) + 1)
        pieces = (player.tape.volts[:, at:][:, : stop - start] * 1e6 for at in shifts)
        assert min(np.abs(microvolts[:, start:stop] - piece).max() for piece in pieces) < 0.02

    cues = [row for row in rows if row["trial_type"].startswith("tick")]
    true_s = true_onsets_s(troubled[0] / kind, player, first, 0)
    assert (np.abs(column(cues, "onset") - true_s) <= column(cues, "onset_error")).all()
    assert np.median(column(cues, "onset_error")) < 0.05
    assert sum(message.startswith("ALARM") for message in heard.warnings) == 3
    assert heard.warnings[-1] == "The EEG is back."
    assert "never arrived" in saved.warnings[0]


@pytest.mark.parametrize("declared_ms", [None, 75])
def test_emotivs_delay_is_applied_once(tmp_path, declared_ms):
    player, keys = Player(noise_tape()), {"delay_ms": declared_ms} if declared_ms else {}
    with rig_file(tmp_path, "emotiv", player, cortex_record=True, **keys) as file:
        saved = run(tmp_path / "study", load_rig(file), ticks(2))
    rows, first = events_of(saved.header), stored_and_first(saved, player.tape)[2]
    delay_s = provenance_of(saved.header)["calibration"]["amplifier_delay"]["seconds"]
    assert delay_s == (declared_ms or 0) / 1000
    assert column(rows, "onset") == pytest.approx(
        true_onsets_s(tmp_path, player, first, delay_s), abs=0.01
    )
    # Cortex puts a marker on the sample with the closest timestamp.
    assert column(rows, "onset_marker") == pytest.approx(
        true_onsets_s(tmp_path, player, first, 0), abs=0.01
    )
    # Emotiv's other account leaves up to 140 ms in the timestamps.
    assert (column(rows, "onset_error") >= 0.14).all() == (declared_ms is None)


def test_the_extenders_triggers_agree_with_cortexs_timestamps(tmp_path):
    player = Player(noise_tape())
    with trigger_cable(player) as table, rig_file(tmp_path, "emotiv", player, table) as file:
        saved = run(tmp_path / "study", load_rig(file), ticks(5))
    rows = events_of(saved.header)
    assert {row["onset_source"] for row in rows} == {"amplifier"}
    assert abs(np.median(column(rows, "onset") - column(rows, "onset_predicted"))) < 0.03


def test_a_failure_in_the_reader_ends_the_run_and_keeps_it(tmp_path):
    def fail(kind):
        with rig_file(tmp_path / kind, kind, Player(noise_tape(), [Fault("absurd", 3)])) as file:
            return run(tmp_path / kind / "study", load_rig(file), ticks(40))

    for kind, outcome in side_by_side(fail, ["biosemi", "neuroscan", "curry", "emotiv"]).items():
        saved = outcome.result()
        assert (
            "changed its layout" if kind == "biosemi" else "cannot be right"
        ) in saved.stop_reason
        first = stored_and_first(saved, noise_tape())[2]
        assert saved.seconds + first / 256 == pytest.approx(3, abs=0.3)


def test_triggers_give_onsets_on_the_amplifiers_clock(tmp_path):
    player = Player(noise_tape(sfreq=512))
    with trigger_cable(player) as table, rig_file(tmp_path, "biosemi", player, table) as file:
        saved = run(tmp_path / "study", load_rig(file), ticks(6))
    raw, _, first = stored_and_first(saved, player.tape)
    rows = events_of(saved.header)
    assert [(row["onset_source"], row["value"]) for row in rows] == [
        ("amplifier", n) for n in "123123"
    ]
    errors_s = np.abs(column(rows, "onset") - true_onsets_s(tmp_path, player, first, 0))
    assert np.median(errors_s) < np.median(column(rows, "onset_error")) < 0.005
    assert list(raw.annotations.description) == [row["trial_type"] for row in rows]
    assert saved.warnings == ()


def test_check(tmp_path):
    def failures(case):
        kind, _, fault = case.partition(" ")
        tape = noise_tape(n_channels=8)
        if fault == "electrodes":
            tape.volts[0], tape.volts[1] = 1e-3, tape.volts[1] * 30
            tape.volts[2] += 1e-4 * np.sin(2 * np.pi * 50 * np.arange(tape.volts.shape[1]) / 256)
        player = Player(tape, [Fault("refuse")] * (fault == "refuse"), 50_000 * (fault == "fast"))
        with (
            trigger_cable(player, stuck_low=4 * (fault == "cable")) as table,
            rig_file(tmp_path / case, kind, player, table) as file,
        ):
            findings = check(file)
        assert fault or any("came back" in one.text for one in findings)
        return " ".join(one.text for one in findings if one.state == "failed")

    expected = {
        "biosemi": [],
        "emotiv": [],
        "biosemi electrodes": ["Flat: E1.", "Noisy: E2.", "Hum: E3."],
        "biosemi refuse": ["CMS electrode out of range", "battery is low"],
        "neuroscan cable": ["[85, 170] came back as [81, 170]"],
        "neuroscan fast": ["for a nominal 256"],
        "neuroscan refuse": ["does not answer"],
        "curry refuse": ["Press Start Amplifier"],
        "emotiv refuse": ["paid Emotiv licence"],
    }
    for case, outcome in side_by_side(failures, expected).items():
        assert bool(outcome.result()) == bool(expected[case]), (case, outcome.result())
        assert all(part in outcome.result() for part in expected[case]), (case, outcome.result())
