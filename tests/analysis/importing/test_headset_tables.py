import numpy as np
import pandas as pd
import pytest
from brainflow import BoardIds, DataFilter

from analysis import StudyError
from drivers.amplifiers.boards.brainflow_board import board_layout
from tests.analysis.importing.files import (
    MARKS,
    NAMES,
    SFREQ,
    eeg,
    plain_columns,
    pulses,
    table_text,
)

CHANNELS = dict(zip(NAMES, eeg(), strict=True))
SAMPLES = np.arange(1024)


@pytest.mark.parametrize("top", [[], ["title:x, samples:99, sampling rate:mot_64;eeg_256, a:1"]])
def test_emotivpro(read, top):
    columns = {
        "Timestamp": 1.7e9 + (SAMPLES + 40) // SFREQ,  # as a spreadsheet rounds them
        "EEG.Counter": (SAMPLES + 40) % SFREQ,
        **{f"EEG.{name}": CHANNELS[name] + 4200 for name in NAMES},
        "MarkerIndex": np.where(pulses(), np.cumsum(pulses() > 0).astype(str), ""),
        "MarkerValueInt": np.where(pulses(), pulses().astype(str), ""),
        "CQ.O1": SAMPLES % 5,
        "MC.Action": ["neutral"] * 1024,
        "POW.O1.Alpha": np.where(SAMPLES % 16, "", "1.5"),
    }
    run = read(table_text(columns, top))
    assert (run.names, run.sfreq, run.marks) == (NAMES, SFREQ, MARKS)
    np.testing.assert_allclose(run.microvolts, eeg() + 4200, atol=1e-3)


def test_testbench(read):
    kept = np.r_[0:300, 305:1024]
    columns = {"COUNTER": SAMPLES % 129, **CHANNELS, "GYROX": SAMPLES, "MARKER": pulses()}
    title = f"title:x, recorded:01.02.20 10.00.00, sampling:128, labels:{' '.join(columns)}, chan:7"
    run = read(table_text({k: v[kept] for k, v in columns.items()}, [title], ", ", header=False))
    assert (run.names, run.sfreq) == (NAMES, 128)
    assert run.marks == [MARKS[0], (300, "BAD_gap"), MARKS[1]]


def test_openbci(read):
    top = ["%OpenBCI Raw EXG Data", "%Number of channels = 4", "%Sample Rate = 250 Hz"]
    columns = [("Sample Index", SAMPLES % 256.0)]
    columns += [(f"EXG Channel {n}", row) for n, row in enumerate(eeg())]
    columns += [
        ("Other", SAMPLES * 0),
        ("Other", SAMPLES),
        ("Timestamp", 1.7e9 + SAMPLES // 60 * 0.24),
    ]
    columns += [
        ("Marker Channel", pulses()),
        ("Timestamp (Formatted)", ["2024-01-01 10:00:00.000"] * 1024),
    ]
    run = read(table_text(columns, top, ", "), channels=NAMES[::-1])
    assert (run.names, run.sfreq, run.marks) == (NAMES[::-1], 250, MARKS)
    np.testing.assert_allclose(run.microvolts, eeg(), atol=1e-4)


@pytest.mark.parametrize("mark", ".,")
def test_openbci_before_it_had_a_header(read, mark):
    times = [f"12:00:{ms // 1000:02}.{ms % 1000:03}" for ms in SAMPLES * 4]
    numbers = [np.char.replace(row.astype(str), ".", mark) for row in eeg(n_channels=11)]
    top = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex"]
    run = read(table_text(dict(enumerate([SAMPLES % 256, *numbers, times])), top, ", ", False))
    assert (len(run.names), run.sfreq, run.marks) == (8, 250, [])
    np.testing.assert_allclose(run.microvolts, eeg(n_channels=11)[:8], atol=1e-4)


def layouts():
    boards = (board for board in BoardIds if board >= BoardIds.SYNTHETIC_BOARD)
    found = {board.name: board_layout(board) for board in boards}
    return {name: layout for name, layout in found.items() if "eeg_channels" in layout}


def test_brainflows_own_file_from_every_board(tmp_path, imported):
    for name, layout in layouts().items():
        sfreq, eeg_rows = layout["sampling_rate"], layout["eeg_channels"]
        rows = eeg(200, layout["num_rows"])
        rows[layout["package_num_channel"]] = SAMPLES[:200]
        rows[layout["timestamp_channel"]] = 1.7e9 + SAMPLES[:200] / sfreq
        rows[layout["marker_channel"]] = pulses(200, MARKS[:1])
        DataFilter.write_file(rows, str(tmp_path / "a.csv"), "w")
        names = [f"X{row}" for row in eeg_rows]
        run = imported(tmp_path / "a.csv", channels=names)
        assert (run.names, run.sfreq, run.marks) == (names, sfreq, MARKS[:1]), name
        np.testing.assert_allclose(run.microvolts, rows[eeg_rows], atol=1e-4)


def test_brainflows_file_names_its_channels_only_for_a_fixed_headset(read):
    def text(n_columns, sfreq):
        rows = [SAMPLES // 12, *eeg(n_channels=n_columns - 3), 1.7e9 + SAMPLES / sfreq, pulses()]
        return table_text(dict(enumerate(rows)), delimiter="\t", header=False)

    assert ",".join(read(text(8, 256)).names) == board_layout(BoardIds.MUSE_2_BOARD)["eeg_names"]
    assert read(text(24, 250)).names == [f"Ch{n}" for n in range(1, 9)]
    with pytest.raises(StudyError, match="4 or 8 EEG channels"):
        read(text(12, 250))


@pytest.mark.parametrize("options", [{}, {"index": False}, {"sep": ";", "decimal": ","}])
def test_brainflows_rows_as_pandas_saves_them(read, options):
    rows = eeg(n_channels=24)
    rows[0], rows[22] = SAMPLES % 256, 1.7e9 + SAMPLES / 250
    rows[23] = pulses(marks=[(5, 1), (6, 1)])
    run = read(pd.DataFrame(rows.T).to_csv(**options))
    assert (run.sfreq, run.marks) == (250, [(5, "1"), (6, "1")])
    np.testing.assert_allclose(run.microvolts, rows[1:9], atol=1e-4)


@pytest.mark.parametrize("packet", [2, 120])
@pytest.mark.parametrize("fault", ["first row", "wild count", "sent twice", "lost"])
def test_a_cytons_counter_is_believed_only_where_time_passed(read, packet, fault):
    places = np.r_[0:2400, 2520:4920] if fault == "lost" else np.arange(4800)
    counter = (places + 77 - 2 * (fault == "sent twice") * (places > 2400)) % 256
    counter[{"first row": [0], "wild count": [2000]}.get(fault, [])] = 0
    stamps_s = 1.7e9 + (places // packet + 1) * packet / 250 + places % packet * 1e-5
    columns = {"Sample Index": counter, "EXG Channel 0": eeg(4800)[0], "Timestamp": stamps_s}
    run = read(table_text(columns))
    assert (run.sfreq, run.spans("BAD_gap")) == (250, [(2400, 120)] * (fault == "lost"))


@pytest.mark.parametrize("n_early", [12, 600])
def test_muse_lsl_adds_its_marker_column_late(read, n_early):
    lines = table_text(plain_columns(eeg())).splitlines()
    early = [line.rpartition(",")[0] for line in lines[: n_early + 1]]
    run = read("\n".join(early + lines[n_early + 1 :]))
    assert run.marks == [mark for mark in MARKS if mark[0] >= n_early]
    np.testing.assert_allclose(run.microvolts, eeg(), atol=1e-4)


def test_emotivpros_counter_gives_the_rate_where_a_spreadsheet_spoilt_the_times(read):
    columns = {"Timestamp": ["1.72E+09"] * 1024, "EEG.Counter": (SAMPLES + 9) % 128}
    assert read(table_text(columns | {"EEG.O1": eeg()[0]})).sfreq == 128


def test_an_amplifiers_idle_inputs_in_a_column(read):
    run = read(table_text({**CHANNELS, "Trigger": pulses(length=3) | 0xFF00}), sfreq=SFREQ)
    assert run.marks == MARKS
