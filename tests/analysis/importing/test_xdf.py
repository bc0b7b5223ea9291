import gzip

import numpy as np
import pytest

from analysis import StudyError
from analysis.importing.decoding import clock
from tests.analysis.importing.files import (
    MARKS,
    NAMES,
    SFREQ,
    eeg,
    join_xdf,
    pulses,
    write_xdf,
    xdf_stream,
)


def test_markers_keep_their_samples_through_jitter_drift_and_a_dropout(
    tmp_path, imported, monkeypatch
):
    monkeypatch.setattr(clock, "STRETCH", 4000)
    places = np.r_[0:3000, 3500:8000]
    true_s = 100 + np.arange(8000) / (SFREQ * 1.002)
    stamps_s = true_s[places] + np.random.default_rng(0).uniform(0, 0.003, places.size)
    microvolts = eeg(8000)
    file = join_xdf(
        tmp_path / "a.xdf",
        xdf_stream(1, "Amp", "EEG", stamps_s, microvolts.T[places], SFREQ, NAMES),
        xdf_stream(2, "Cues", "Markers", [1, *true_s[[500, 7500]] + 0.0015], "xab", offset_s=-40),
    )
    run = imported(file)
    assert run.marks == [(500, "a"), (3000, "BAD_gap"), (7500, "b")]
    np.testing.assert_allclose(run.microvolts[:, places], microvolts[:, places], atol=1e-4)
    assert "1 markers lie outside" in run.notes


def test_two_eeg_streams_need_a_choice(tmp_path, imported):
    stamps_s = np.arange(1024) / SFREQ
    streams = [xdf_stream(n, f"Amp{n}", "EEG", stamps_s, eeg(seed=n).T, SFREQ) for n in (1, 2)]
    file = join_xdf(tmp_path / "a.xdf", *streams)
    with pytest.raises(StudyError, match=r"--stream: 1 \(Amp1\), 2 \(Amp2\)"):
        imported(file)
    run = imported(file, stream="amp2", channels=NAMES)
    np.testing.assert_allclose(run.microvolts, eeg(seed=2), atol=1e-4)
    assert run.names == NAMES
    assert "streams were left out: Amp1" in run.notes


def test_a_packed_file(tmp_path, imported):
    packed = gzip.compress(write_xdf(tmp_path / "a.xdf", eeg()).read_bytes())
    (tmp_path / "a.xdfz").write_bytes(packed)
    assert imported(tmp_path / "a.xdfz").marks == MARKS


def test_codes_in_a_stream_with_a_rate(tmp_path, imported):
    stamps_s = np.arange(1024) / SFREQ
    file = join_xdf(
        tmp_path / "a.xdf",
        xdf_stream(1, "Amp", "EEG", stamps_s, eeg().T, SFREQ, NAMES),
        xdf_stream(2, "Port", "Triggers", stamps_s, pulses(length=9)[:, None], SFREQ),
    )
    assert imported(file).marks == MARKS


def test_a_stray_sample_after_the_footers_count_is_dropped(tmp_path, imported):
    stamps_s = np.append(np.arange(1023) / SFREQ, 7e5)
    stream = xdf_stream(1, "Amp", "EEG", stamps_s, eeg().T, SFREQ, NAMES, counted=1023)
    run = imported(join_xdf(tmp_path / "a.xdf", stream))
    np.testing.assert_allclose(run.microvolts, eeg()[:, :-1], atol=1e-4)
