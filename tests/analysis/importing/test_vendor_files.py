"""Real files, each against another program's reading of it."""

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import pyxdf

from analysis import StudyError, import_manifest
from tests.support.studies import bids_errors

pytestmark = pytest.mark.real_data

EPOC = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]


@pytest.fixture
def vendor(data):
    return data / "vendor-files"


@pytest.mark.parametrize(
    ("name", "n_channels", "options"),
    [
        ("scan41_short.cnt", 124, {"data_format": "int16"}),
        ("test_CNT_events_mne_JWoess_clipped.cnt", 2, {"data_format": "int32"}),
        ("test_bdf_stim_channel Curry 7.dat", 3, {}),
        ("test_bdf_stim_channel Curry 8.cdt", 3, {}),
        ("ssvep.gdf", 8, {}),
        ("test_NO.vhdr", 63, {}),
    ],
)
def test_against_mne(vendor, imported, name, n_channels, options):
    reader = mne.io.read_raw_cnt if options else mne.io.read_raw
    raw = reader(vendor / name, verbose="error", **options)
    run = imported(vendor / name)
    assert (len(run.names), run.sfreq) == (n_channels, raw.info["sfreq"])
    np.testing.assert_allclose(run.microvolts, raw.get_data(run.names) * 1e6, rtol=1e-6, atol=1e-9)
    # MNE names a rejected stretch, and the mark that ends a CNT file, after their code of zero.
    marks = [
        (round(mark["onset"] * run.sfreq), mark["description"].replace("BAD_0", "BAD_rejected"))
        for mark in raw.annotations
        if mark["description"] != "0"
    ]
    assert sorted(run.marks) == sorted(marks)


@pytest.mark.parametrize("pattern", ["Newtest17*.bdf", "MK2*.bdf", "test_bdf*.bdf"])
def test_bdf(vendor, imported, pattern):
    [file] = vendor.glob(pattern)
    run = imported(file)
    signals = [signal.data for signal in edfio.read_bdf(file).signals[:-1]]
    np.testing.assert_allclose(run.microvolts, signals, rtol=1e-6)
    raw = mne.io.read_raw_bdf(file, verbose="error")
    events = mne.find_events(raw, consecutive=True, mask=0xFFFF, shortest_event=1, verbose="error")
    assert run.marks == [(sample, str(code)) for sample, _, code in events]


@pytest.mark.parametrize("name", ["minimal.xdf", "clock_resets.xdf"])
def test_xdf(vendor, imported, name):
    streams, _ = pyxdf.load_xdf(vendor / name, dejitter_timestamps=False)
    eeg, markers = sorted(streams, key=lambda stream: stream["info"]["type"] != ["EEG"])
    run = imported(vendor / name)
    stored = np.ones(run.microvolts.shape[1], bool)
    assert len(run.spans("BAD_gap")) == np.sum(np.diff(eeg["time_stamps"]) > 1)
    for start, length in run.spans("BAD_gap"):
        stored[start : start + length] = False
    np.testing.assert_allclose(run.microvolts[:, stored].T, eeg["time_series"], rtol=1e-6)
    places, names = zip(*(mark for mark in run.marks if mark[1] != "BAD_gap"), strict=True)
    assert list(names) == [text.replace('"', "'") for [text] in markers["time_series"]]
    expected = np.interp(markers["time_stamps"], eeg["time_stamps"], np.flatnonzero(stored))
    np.testing.assert_allclose(places, expected, atol=3)


def test_xdf_without_eeg(vendor, imported):
    with pytest.raises(StudyError, match="no streams of type EEG"):
        imported(vendor / "empty_streams.xdf")


def test_emotiv_text(vendor, imported):
    table = pd.read_csv(vendor / "emotivpro-no-title-row.csv")
    run = imported(vendor / "emotivpro-no-title-row.csv")
    assert (run.names, run.sfreq, run.marks) == (EPOC, 128, [])
    np.testing.assert_allclose(run.microvolts.T, table[[f"EEG.{n}" for n in EPOC]], rtol=1e-6)
    table = pd.read_csv(vendor / "emotiv-testbench.csv", skiprows=1, header=None)
    run = imported(vendor / "emotiv-testbench.csv")
    assert (run.names, run.sfreq, run.marks) == (EPOC, 128, [(table[19].idxmax(), "1")])
    np.testing.assert_allclose(run.microvolts.T, table.iloc[:, 2:16], rtol=1e-6)


def test_muse(data, imported, tmp_path):
    file = sorted((data / "muse-cueing").glob("subject*.csv"))[0]
    table, run = pd.read_csv(file), imported(file)
    assert (run.names, run.sfreq) == (["TP9", "AF7", "AF8", "TP10"], 256)
    np.testing.assert_allclose(run.microvolts.T, table[run.names], rtol=1e-6)
    assert run.marks == [(at, str(code)) for at, code in table["Marker0"].items() if code]
    assert len(import_manifest(data / "muse-cueing/manifest.csv", tmp_path / "muse")) == 28
    assert bids_errors(run.study) == []
