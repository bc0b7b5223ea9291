"""What is not continuous EEG is marked, and what is only late is not."""

import struct

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.importing.decoding import clock
from tests.analysis.importing import files
from tests.analysis.importing.files import MARKS, NAMES, SFREQ, eeg, table_text

SAMPLES = np.arange(1024)
CHANNELS = dict(zip(NAMES, eeg(), strict=True))
JOIN_AT = 512


def cut_in_eeglab(folder, name="boundary"):
    fields = [("type", "O"), ("latency", "O"), ("duration", "O")]
    events = np.array([(name, 0.5, 9.0), (name, JOIN_AT + 0.5, 300.0)], fields)
    return files.write_packed_set(folder / "a.set", eeg(), event=events)


def paused_in_brainvision(folder):
    file = files.write_brainvision(folder / "a.vhdr", eeg())
    marks = (
        f"Mk{at}=New Segment,,{at + 1},1,0,2024030510000{at % 7}000000\n" for at in (0, JOIN_AT)
    )
    file.with_suffix(".vmrk").write_text("".join(marks))
    return file


def joined_in_mne(folder):
    info = mne.create_info(NAMES, SFREQ, "eeg")
    parts = [mne.io.RawArray(part / 1e6, info, verbose="error") for part in np.hsplit(eeg(), 2)]
    mne.concatenate_raws(parts, verbose="error").save(folder / "a_raw.fif", verbose="error")
    return folder / "a_raw.fif"


def paused_in_neuroscan(folder):
    content = files.write_cnt(folder / "a.cnt", eeg()).read_bytes()[: -2 * 19 - 9]
    table = struct.pack("<BiiHBBI11x", 2, 19, 0, 0, 0, 0xE0, 1200 + JOIN_AT * 8)
    (folder / "a.cnt").write_bytes(content + table)
    return folder / "a.cnt"


def set_back_in_edf(folder):
    content = files.write_edf(folder / "a.edf", eeg(), marks=[]).read_bytes()
    for old, new in ((b"EDF+C", b"EDF+D"), (b"+2\x14", b"+0\x14"), (b"+3\x14", b"+1\x14")):
        content = content.replace(old, new)
    (folder / "a.edf").write_bytes(content)
    return folder / "a.edf"


def set_back_in_xdf(folder):
    stamps_s = 99 + SAMPLES / SFREQ - 0.5 * (SAMPLES >= JOIN_AT)
    stream = files.xdf_stream(1, "Amp", "EEG", stamps_s, eeg().T, SFREQ, NAMES)
    return files.join_xdf(folder / "a.xdf", stream)


def pasted_tables(folder):
    halves = ({name: row[part] for name, row in CHANNELS.items()} for part in np.split(SAMPLES, 2))
    (folder / "a.csv").write_text("".join(map(table_text, halves)))
    return folder / "a.csv"


@pytest.mark.parametrize(
    "write",
    [
        cut_in_eeglab,
        lambda folder: cut_in_eeglab(folder, -99.0),
        paused_in_brainvision,
        joined_in_mne,
        paused_in_neuroscan,
        set_back_in_edf,
        set_back_in_xdf,
        pasted_tables,
    ],
)
def test_no_window_spans_a_join_and_every_sample_stays_usable(tmp_path, imported, write):
    run = imported(write(tmp_path), sfreq=SFREQ)
    assert run.marks == [(JOIN_AT, "BAD_join")]
    np.testing.assert_allclose(run.microvolts, eeg(), atol=0.002)
    starts = JOIN_AT + np.array([-SFREQ, 1 - SFREQ, -1, 0])
    assert run.recording.load().usable(starts / SFREQ, 1).tolist() == [True, False, False, True]


def test_no_window_reaches_into_a_short_gap(read):
    kept = np.r_[0:512, 514:1024]
    run = read(table_text({"time": kept / SFREQ, "O1": eeg()[0, kept]}))
    starts = np.array([256, 257, 400, 513, 514])
    assert run.recording.load().usable(starts / SFREQ, 1).tolist() == [1, 0, 0, 0, 1]


@pytest.mark.parametrize(
    "columns",
    [
        {"trial": SAMPLES // 128, "time": SAMPLES % 128 / SFREQ - 0.2},
        {"time": np.round(SAMPLES % 128 / SFREQ, 2)},
        {"Epoch": SAMPLES // 128 + 1},
        {"time_ms": (SAMPLES - SAMPLES // 128 * 64) / SFREQ * 1000},
    ],
    ids=["both", "coarse times", "no times", "overlapping"],
)
def test_a_table_of_trials(read, columns):
    run = read(table_text(columns | CHANNELS), sfreq=SFREQ)
    assert run.marks == [(at, "BAD_join") for at in range(128, 1024, 128)]


@pytest.mark.parametrize(
    ("start", "stop", "value"), [(1000, 1024, 0), (0, 9, 0), (400, 450, 0), (900, 1024, -3000)]
)
def test_padding(tmp_path, imported, start, stop, value):
    microvolts = eeg()
    microvolts[:, start:stop] = value
    run = imported(files.write_edf(tmp_path / "a.edf", microvolts))
    assert run.spans("BAD_padding") == [(start, stop - start)]
    assert not run.recording.load().usable(np.array([min(start, 1024 - 768) / SFREQ]), 3)[0]


@given(st.sets(st.integers(1, 400), max_size=12), st.sampled_from([0, 100]), st.integers(0, 200))
def test_a_ganglions_packets(lost, offset, first):
    places = np.arange(first, first + 1000)
    ids = np.where(places % 201, (places % 201 + 1) // 2 + offset, 0)
    packets = np.cumsum(np.diff(ids, prepend=ids[0]) != 0)
    kept = ~np.isin(packets, list(lost))
    assert clock.read_counter(ids[kept] / 1)[0].tolist() == (places[kept] - first).tolist()


@given(st.sets(st.integers(1, 90), max_size=8), st.sampled_from([2, 5, 12]), st.integers(0, 11))
def test_any_counter_of_packets(lost, size, first):
    places = np.arange(first % size, 100 * size)
    places = places[~np.isin(places // size, list(lost))]
    found, _ = clock.read_counter(places // size % 32 / 1)
    assert found.tolist() == (places - places[0]).tolist()


def arrivals(places, stall_at_s, stall_s, drain_s, seed=0):
    """Packets of 12 samples are stamped on arrival, and their samples are dated back from that."""
    due_s = (places // 12 * 12 + 11) / SFREQ
    backlog_s = stall_s * np.clip(1 - (due_s - stall_at_s) / drain_s, 0, 1) * (due_s > stall_at_s)
    jitter_s = np.random.default_rng(seed).uniform(0, 0.008, places[-1] // 12 + 1)[places // 12]
    return 5000 + places / SFREQ + backlog_s + jitter_s


@given(st.floats(0.1, 1.5), st.floats(3, 20), st.integers(0, 99), st.sampled_from([0, 60, 600]))
def test_a_backlog_that_drains_is_no_loss_and_hides_none(stall_s, drain_s, seed, n_lost):
    places = np.r_[0:15_000, 15_000 + n_lost : 24_000]
    found = clock.find_breaks(arrivals(places, 10, stall_s, drain_s, seed), np.arange(places.size))
    assert found.joins == []
    assert found.pauses == ({15_000: pytest.approx(n_lost, abs=2)} if n_lost else {})


@given(st.integers(40, 300), st.integers(1, 3), st.integers(0, 99))
def test_frequent_losses_are_no_backlog_and_no_slow_clock(every, n_packets, seed):
    places = np.arange(60 * SFREQ)
    places = places[(places // 12 % every < every - n_packets) | (places // 12 >= 1200)]
    stamps_s = arrivals(places, 0, 0, 1, seed)
    found = clock.find_breaks(stamps_s, np.arange(places.size), nominal_hz=SFREQ)
    lost = {at + 1: step - 1 for at, step in enumerate(np.diff(places)) if step > 1}
    assert found.pauses == pytest.approx(lost, abs=2)


@pytest.mark.parametrize(("at", "wild_s"), [(700, 0), (0, 0), (700, 9), (700, 3e9)])
def test_one_wild_time_is_no_break(read, at, wild_s):
    stamps_s = np.where(at == SAMPLES, wild_s, 1.7e9 + SAMPLES / SFREQ)
    run = read(table_text({"time": stamps_s, **CHANNELS}))
    assert (run.sfreq, run.microvolts.shape[1], run.marks) == (SFREQ, 1024, [])


@pytest.mark.parametrize(("stall_at_s", "drain_s"), [(10, 5), (10, 0.5), (3, 9), (21, 5)])
def test_markers_keep_their_places_through_a_backlog(tmp_path, imported, stall_at_s, drain_s):
    stamps_s = arrivals(np.arange(24 * SFREQ), stall_at_s, 0.4, drain_s)
    onsets_s = np.array([4, 10.2, 11, 22])
    file = files.join_xdf(
        tmp_path / "a.xdf",
        files.xdf_stream(1, "Muse", "EEG", stamps_s, eeg(stamps_s.size).T, SFREQ, NAMES),
        files.xdf_stream(2, "Cues", "Markers", 5000 + onsets_s, "abcd"),
    )
    places, names = zip(*imported(file).marks, strict=True)
    assert names == tuple("abcd")
    np.testing.assert_allclose(places, onsets_s * SFREQ, atol=3)


def test_a_counter_shows_losses_in_any_format(tmp_path, imported):
    counter = (SAMPLES + 10 * (SAMPLES >= 300)) % 128
    raw = files.as_raw(np.vstack([eeg(), counter * 1e6]), [*NAMES, "COUNTER"])
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    assert imported(tmp_path / "a_raw.fif").marks == [MARKS[0], (300, "BAD_gap"), (710, "202")]
