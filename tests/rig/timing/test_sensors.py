"""Onsets from each kind of sensor, against a simulated truth."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, lfilter

from analysis.recordings import read_study
from drivers import DeviceError
from drivers.simulated.amplifier import Link
from drivers.simulated.box import Box
from drivers.simulated.display import Panel
from protocols import Music, Play, Tone, Wait
from rig.setup.simulated import Lab, simulated_rig
from rig.timing.matching import match_edges
from rig.timing.pulses import find_edges, find_pulses
from tests.support.simulation import (
    RUN,
    column,
    in_stream_s,
    plan,
    plan_of,
    run,
    stimuli_of,
    tap_pulses,
)
from tests.support.studies import bids_errors

CHECKERBOARD = plan("checkerboard", reversals=60, interval=0.5)


def wire_to_amplifier(rig, lab, pulses_s):
    """Adds a photodiode on the last channel, and on trigger input 9, which idles high."""
    amplifier = rig.amplifier
    get_data, info = amplifier.get_data, amplifier._prepare()

    def with_photodiode():
        chunk = get_data()
        since_s = chunk.index[:, None] / 256 - in_stream_s(rig, lab, pulses_s)
        lit = ((since_s >= 0) & (since_s < 0.1)).any(axis=1)
        chunk.volts[-1] += 0.01 * lit
        return replace(chunk, triggers=0xFF00 - 0x100 * lit)

    amplifier.get_data = with_photodiode
    amplifier._prepare = lambda: info.model_copy(update={"has_triggers": True})


@pytest.mark.parametrize("name", ["O2", 9])
def test_a_photodiode_on_the_amplifier_needs_no_calibration(tmp_path, name):
    lab = Lab(link=Link(delay_s=0.2, drift_ppm=3000, loss=0.03))
    rig = simulated_rig(RUN, 0, lab)
    pulses_s = tap_pulses(rig)
    wire_to_amplifier(rig, lab, pulses_s)
    wiring = rig.wiring.model_copy(update={"amplifier_inputs": {"light": name}})
    saved = run(tmp_path, replace(rig, wiring=wiring, profile=type(rig.profile)()), CHECKERBOARD)
    rows = stimuli_of(saved)
    errors_s = np.abs(column(rows, "onset") - in_stream_s(rig, lab, pulses_s))
    assert {row["onset_source"] for row in rows} == {"amplifier"}
    assert (errors_s <= column(rows, "onset_error") + 1e-6).all()
    assert np.median(column(rows, "onset_error")) <= 1 / 256 + 1e-6
    assert np.median(column(rows, "onset") - column(rows, "onset_box")) == pytest.approx(
        0.2, abs=0.002
    )
    [recording] = read_study(tmp_path)
    assert not {name, "Status"} & set(recording.ch_names)
    assert bids_errors(tmp_path) == []


@pytest.mark.parametrize("witness", ["box", "microphone"])
def test_sounds_are_timed_at_the_ear(tmp_path, witness):
    lab = Lab()
    rig = simulated_rig(RUN, 0, lab)
    pulses_s = tap_pulses(rig)
    ultrasound = Play(Music(file=None, seconds=1, part="ultrasound"), event="ultrasound")
    steps = [Play(Tone(), event="beep"), Wait(seconds=0.5), ultrasound, ultrasound]
    rows = stimuli_of(run(tmp_path, rig, plan_of(*steps)))
    true_s = in_stream_s(rig, lab, pulses_s) + 200 / 34_300
    assert column(rows, f"onset_{witness}") == pytest.approx(true_s, abs=0.001)
    assert (np.abs(column(rows, "onset") - true_s) <= column(rows, "onset_error")).all()


def test_a_photodiode_off_its_patch_misses_everything(tmp_path):
    saved = run(tmp_path, simulated_rig(RUN, 0, Lab(box=Box(missed=1, spurious=1))), CHECKERBOARD)
    assert {(row["onset_source"], row["missed"]) for row in stimuli_of(saved)} == {("device", "1")}
    assert "sensors missed: 60" in saved.warnings[0]


def test_a_box_that_fails_does_not_end_the_run(tmp_path, mocker):
    rig = simulated_rig(RUN, 0)

    def unplug():
        mocker.patch.object(rig.box, "read", side_effect=DeviceError("It fell silent."))

    with rig.clock.every(20, unplug):
        saved = run(tmp_path, rig, CHECKERBOARD)
    missed = column(stimuli_of(saved), "missed")
    assert (saved.stop_reason, saved.warnings[0]) == (None, "It fell silent.")
    assert (missed[:25].sum(), missed[-25:].sum()) == (0, 25)


def test_a_flash_that_outstays_its_frame_says_so(tmp_path):
    rig = simulated_rig(RUN, 0, Lab(panel=Panel(drops=0.1)))
    rows = stimuli_of(run(tmp_path, rig, plan("invisible-flash")))
    dropped = column(rows, "dropped_frames")
    assert 0 < dropped.sum() < 15
    assert column(rows, "duration") == pytest.approx((1 + dropped) / 120, abs=1e-6)


@given(st.sampled_from([1, -1]), st.booleans(), st.integers(0, 999))
def test_pulses_are_found_through_offset_noise_and_ac_coupling(sign, coupled, seed):
    rng = np.random.default_rng(seed)
    starts = np.arange(1, 11) * 2000 + rng.integers(0, 500, 10)
    since = np.arange(24_000)[:, None] - starts
    signal = sign * ((since >= 0) & (since < 400)).any(axis=1) + rng.normal(0, 0.01, 24_000)
    signal = lfilter(*butter(1, 10, "high", fs=4000), signal) if coupled else signal + 50
    found_s, lengths_s = find_pulses(*find_edges(signal, 4000, n_pulses=10))
    assert found_s == pytest.approx(starts / 4000, abs=1 / 4000)
    assert lengths_s == pytest.approx(0.1, abs=1 / 4000)


def test_noise_alone_has_no_pulses():
    noise = np.random.default_rng(0).normal(size=100_000)
    assert [edges.size for edges in find_edges(noise, 500, n_pulses=50)] == [0, 0]


@given(st.floats(0.17, 2), st.floats(-0.03, 0.08), st.sets(st.integers(0, 39), max_size=6))
def test_regular_stimuli_get_their_own_edges(interval_s, lag_s, missed):
    expected_s = interval_s * np.arange(40)
    seen = np.array([n for n in range(40) if n not in missed])
    index, _ = match_edges(expected_s, expected_s[seen] + lag_s)
    assert np.flatnonzero(index >= 0).tolist() == seen.tolist()
    assert index[seen].tolist() == list(range(seen.size))
