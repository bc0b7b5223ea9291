"""The runner, the journal and the onsets, against a simulated truth."""

from dataclasses import replace

import mne_bids
import numpy as np
import pytest

from analysis.inspection import evoked
from analysis.recordings import read_study
from calibration.profile import Delay
from drivers.simulated.amplifier import Link
from drivers.simulated.box import Box
from drivers.simulated.display import Panel
from drivers.simulated.traits import draw_traits
from rig import record
from rig.journal.records import Journal
from rig.setup.simulated import Lab, simulated_rig
from tests.support.simulation import RUN, column, in_stream_s, plan, run, stimuli_of, tap_pulses
from tests.support.studies import bids_errors, events_of, provenance_of


def checkerboard(study, rig, reversals):
    return run(study, rig, plan("checkerboard", reversals=reversals, interval=0.5))


def p100_s(study):
    [recording] = read_study(study)
    response = evoked.mean_responses(recording.load(), ["reversal"])["reversal"]
    return evoked.TIMES_S[response.volts.argmax()]


@pytest.mark.parametrize(("has_photodiode", "shift_s"), [(False, 0.04), (True, 0)])
def test_a_slow_display_shifts_the_p100_unless_a_sensor_sees_it(tmp_path, has_photodiode, shift_s):
    rig = simulated_rig(RUN, 0, Lab(panel=Panel(latency_s=0.058)))
    believed = rig.profile.model_copy(update={"display_latency": Delay(seconds=0.018, error_s=0)})
    wiring = rig.wiring.model_copy(update={"box_lines": ("light",) * has_photodiode})
    saved = checkerboard(tmp_path, replace(rig, profile=believed, wiring=wiring), 400)
    true_s = draw_traits("a", "1").peak_latency_s[1]
    assert p100_s(tmp_path) == pytest.approx(true_s + shift_s, abs=1 / 256)
    sources = {row["onset_source"] for row in stimuli_of(saved)}
    assert sources == {"sensor" if has_photodiode else "device"}


def test_an_hour_with_bad_clocks_links_and_sensors(tmp_path):
    lab = Lab(
        link=Link(drift_ppm=100, burst_s=0.05, loss=0.01),
        box=Box(drift_ppm=-100, burst_s=0.05, missed=0.01, spurious=0.01),
        panel=Panel(refresh_hz=60, drops=0.01),
    )
    rig = simulated_rig(RUN, 0, lab)
    pulses_s = tap_pulses(rig)
    saved = run(tmp_path, rig, plan("checkerboard", reversals=3600))
    rows = stimuli_of(saved)
    errors_s = np.abs(column(rows, "onset") - in_stream_s(rig, lab, pulses_s))
    sensed = np.array([row["onset_source"] == "sensor" for row in rows])
    covered = errors_s <= column(rows, "onset_error")
    print(
        f"Simulated: {sensed.sum()} sensor onsets, {np.mean(errors_s[sensed] < 0.001):.2%} within "
        f"1 ms, 99% within {np.percentile(errors_s[sensed], 99) * 1000:.3f} ms; "
        f"{covered.mean():.2%} of all within their bound; "
        f"P100 at {p100_s(tmp_path):.4f} s for {draw_traits('a', '1').peak_latency_s[1]:.4f} s"
    )
    assert np.mean(errors_s[sensed] < 0.001) >= 0.99
    assert covered.mean() >= 0.99
    assert np.median(column(rows, "onset_error")) < 0.001
    assert 20 < (~sensed).sum() < 55
    assert np.array_equal(column(rows, "missed"), ~sensed)
    assert 20 < column(rows, "late_frames").sum() < 55
    assert len(events_of(saved.header)) - len(rows) > 1000  # the gaps
    assert p100_s(tmp_path) == pytest.approx(draw_traits("a", "1").peak_latency_s[1], abs=1 / 256)
    assert provenance_of(saved.header)["measured_sfreq"] == pytest.approx(256.0256, abs=0.0002)


@pytest.mark.bench
def test_a_recording_is_valid_bids_and_reads_back(tmp_path):
    saved = checkerboard(tmp_path, simulated_rig(RUN, 0), 10)
    record("rest", rig="simulated", study=tmp_path, subject="b", settings={"duration": 5})
    assert bids_errors(tmp_path) == []
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(saved.header), verbose="error")
    journal = Journal(next(tmp_path.rglob("sub-a*.journal")))
    sent = np.hstack([chunk.volts for chunk in journal.chunks()])
    np.testing.assert_allclose(raw.get_data(), sent, rtol=1e-7)
    onsets_s = [float(row["onset"]) for row in events_of(saved.header)]
    assert raw.annotations.onset == pytest.approx(onsets_s, abs=1e-6)
    assert np.diff(onsets_s[1:]) == pytest.approx([0.5] * 9, abs=0.001)


def test_the_validator_can_fail(tmp_path):
    saved = record("rest", rig="simulated", study=tmp_path, subject="a", settings={"duration": 1})
    saved.header.with_suffix(".json").write_text("{}")
    assert bids_errors(tmp_path)


def test_a_seed_repeats_a_run_and_nothing_is_overwritten(tmp_path):
    def samples(study):
        saved = record("rest", rig="simulated", study=tmp_path / study, subject="a", seed=5)
        return saved.header.name, saved.header.with_suffix(".eeg").read_bytes()

    assert samples("one") == samples("two")
    assert samples("one")[0] == "sub-a_ses-1_task-rest_run-2_eeg.vhdr"
