"""Each BrainFlow board's counter, unit and rate, through the real library."""

import numpy as np
import pytest
from brainflow import BoardIds, BoardShim, BrainFlowInputParams, DataFilter

from drivers.amplifiers.boards.brainflow_board import board_id, board_layout
from drivers.amplifiers.interface import Flag
from tests.support.cyton import MICROVOLTS_PER_COUNT, cyton
from tests.support.vendors import create, read_from, side_by_side


@pytest.fixture(scope="module")
def over_a_pty():
    """BrainFlow's own parser reads these. Each waits seconds for the board's answers."""
    cases = {
        "cyton": ("cyton", [], (100, 255, 256)),
        # Sample 50 is lost whole, 100 loses the Cyton's half, and 140 the Daisy's.
        "daisy": ("cyton_daisy", [], (100, 101, 201, 280)),
        "cyton at 500 Hz": ("cyton", ["~5"], ()),
        "daisy at its usual rate": ("cyton_daisy", ["~6"], ()),
    }

    def read(case):
        board, commands, lost = cases[case]
        table = {"kind": "brainflow", "board": board, "commands": commands}
        with cyton(400, lost) as port:
            return read_from(table | {"serial_port": port}, 150 if "daisy" in case else 300)

    board_layout(BoardIds.CYTON_BOARD)  # its warning filter is not safe among threads
    return side_by_side(read, cases)


def test_a_cytons_samples_keep_their_places(over_a_pty):
    _, chunk = over_a_pty["cyton"].result()
    assert np.setdiff1d(np.arange(300), chunk.index).tolist() == [100, 255, 256]
    assert chunk.volts[0] * 1e6 / MICROVOLTS_PER_COUNT == pytest.approx(chunk.index, abs=0.01)


def test_a_daisys_samples_keep_their_places(over_a_pty):
    _, chunk = over_a_pty["daisy"].result()
    assert np.setdiff1d(np.arange(150), chunk.index).tolist() == [50, 100]
    packets = chunk.volts[0] * 1e6 / MICROVOLTS_PER_COUNT
    assert packets == pytest.approx(2 * chunk.index + 1, abs=0.01)
    assert chunk.index[chunk.flags & Flag.INTERPOLATED != 0].tolist() == [140]


@pytest.mark.parametrize(
    ("case", "sfreq"),
    [("cyton", 250), ("daisy", 125), ("cyton at 500 Hz", 500), ("daisy at its usual rate", 125)],
)
def test_the_rate_is_read_after_the_commands(over_a_pty, case, sfreq):
    assert over_a_pty[case].result()[0].sfreq == sfreq


@pytest.fixture
def replayed(tmp_path, monkeypatch):
    """Boards that need a radio or a maker's library: BrainFlow plays rows in their layout."""

    def read(board, numbers, value=1.0):
        layout, params = board_layout(board_id(board)), BrainFlowInputParams()
        rows = np.zeros((layout["num_rows"], len(numbers)))
        rows[layout["eeg_channels"]], rows[layout["package_num_channel"]] = value, numbers
        DataFilter.write_file(rows, str(tmp_path / "rows.tsv"), "w")
        params.master_board, params.file = board_id(board), str(tmp_path / "rows.tsv")
        monkeypatch.setattr(
            "drivers.amplifiers.boards.brainflow_board.BoardShim.__init__",
            lambda shim, *_: make(shim, BoardIds.PLAYBACK_FILE_BOARD, params),
        )
        return read_from({"kind": "brainflow", "board": board}, len(numbers))[1]

    make = BoardShim.__init__
    return read


def twice(numbers):
    return np.repeat(numbers, 2).tolist()


NUMBERS = {
    "muse_2": np.repeat(np.arange(65_519, 65_549) % 65_536, 12),
    "muse_s_bled": np.repeat(np.arange(30), 12),
    "unicorn": np.arange(1, 361),
    "ant_neuro_ee_411": np.arange(70_000, 70_360),
    "ganglion 2, 18 bits": np.array([0, *twice(range(1, 101))] * 3),
    "ganglion 2, 18 bits, joined late": np.array([0, *twice(range(1, 101))] * 4)[151:],
    "ganglion 2, 19 bits": np.array([0, *twice(range(101, 201))] * 3),
    "ganglion_native 3, 18 bits": np.array(twice(range(100)) * 3),
    "ganglion_native 3, 19 bits": np.array(twice(range(100, 200)) * 3),
}


@pytest.mark.parametrize("case", NUMBERS)
def test_lost_packets_leave_gaps_of_their_length(replayed, case):
    packets = np.cumsum(np.diff(NUMBERS[case], prepend=-1) != 0)
    # Three packets, which for most lie where the counter wraps.
    lost = np.flatnonzero(abs(packets - packets[200]) <= 1)
    chunk = replayed(case.split()[0], np.delete(NUMBERS[case], lost))
    assert chunk.index.tolist() == np.delete(np.arange(len(NUMBERS[case])), lost).tolist()
    assert not (chunk.flags & (Flag.RESTARTED | Flag.INTERPOLATED)).any()


@pytest.mark.real_data
def test_a_ganglions_file_with_four_lost_packets(replayed, data):
    file = data / "awkward-files/ganglion-packets/lost-packets.txt"
    numbers = np.loadtxt(file, delimiter=",", skiprows=5, usecols=0)
    chunk = replayed("ganglion", numbers)
    assert (numbers.size, chunk.index[-1] + 1) == (2002, 2010)


@pytest.mark.parametrize(("board", "value"), [("ant_neuro_ee_411", 20e-6), ("unicorn", 20)])
def test_ants_boards_give_volts_and_the_others_microvolts(replayed, tmp_path, board, value):
    assert replayed(board, range(10), value).volts == pytest.approx(20e-6)
    table = {"kind": "playback", "file": tmp_path / "rows.tsv", "master_board": board}
    assert create(table | {"channels": ["Oz"]})._tape.volts == pytest.approx(20e-6)
