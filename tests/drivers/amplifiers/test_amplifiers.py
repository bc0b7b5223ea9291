"""One contract for every amplifier, through the real libraries."""

import socket
import time
from contextlib import ExitStack

import numpy as np
import pytest
from brainflow import BoardIds, BoardShim, DataFilter
from hypothesis import given
from hypothesis import strategies as st

from analysis.study.names import RunId
from drivers import DeviceError
from drivers.amplifiers import neuroscan
from drivers.amplifiers.boards.brainflow_board import board_layout
from drivers.amplifiers.catalog import AMPLIFIERS
from drivers.amplifiers.interface import Flag
from drivers.amplifiers.transport.sequencer import Packet, Sequencer
from drivers.amplifiers.transport.threaded import distinct_names
from drivers.clock import HostClock
from drivers.servers.catalog import SERVERS
from drivers.servers.player import Fault, Player
from rig.setup.simulated import simulated_rig
from tests.support.vendors import collect, create, noise_tape, read_from


def cyton_file(path, seconds=5):
    """Returns the microvolts that BrainFlow's own writer stored."""
    layout = board_layout(BoardIds.CYTON_BOARD)
    rows = np.zeros((layout["num_rows"], 250 * seconds))
    rows[layout["eeg_channels"]] = np.random.default_rng(0).normal(0, 10, (8, 250 * seconds))
    rows[layout["timestamp_channel"]] = 1.7e9 + np.arange(250 * seconds) / 250
    DataFilter.write_file(rows, str(path), "w")
    return rows[BoardShim.get_eeg_channels(BoardIds.CYTON_BOARD)]


# confined_lsl.py holds LSL to the contract.
@pytest.fixture(params=[*(kind for kind in AMPLIFIERS if kind != "lsl"), "simulated"])
def device(request, tmp_path):
    kind, table = request.param, {"kind": request.param}
    if kind == "simulated":
        rig = simulated_rig(RunId("a", "1", "rest", 1), seed=0)
        yield rig.amplifier, rig.clock
        return
    with ExitStack() as stack:
        if kind in SERVERS:
            table = stack.enter_context(SERVERS[kind](Player(noise_tape()), 0)).rig_table()
        elif kind == "playback":
            cyton_file(tmp_path / "cyton.csv")
            table |= {"file": tmp_path / "cyton.csv", "master_board": "cyton"}
        elif kind == "brainflow":
            table |= {"board": "Synthetic", "channels": ["O1", "O2"]}
        amplifier = create(table)
        stack.callback(amplifier.release)
        yield amplifier, HostClock()


def test_the_contract(device):
    assert_the_contract(*device)


def assert_the_contract(amplifier, clock):
    with pytest.raises(DeviceError, match=r"Call prepare\(\) first"):
        amplifier.start()
    for code in (7, 300):  # it can be used again
        start_s, info = clock.now(), amplifier.prepare()
        with pytest.raises(DeviceError, match=r"Call start\(\) first"):
            amplifier.get_data()
        amplifier.start()
        amplifier.insert_marker(code)
        clock.sleep_until(clock.now() + 0.5)
        chunk = collect(amplifier, 100, clock)
        assert chunk.volts.shape == (len(info.ch_names), chunk.index.size)
        assert chunk.index.size >= 100
        assert set(np.diff(chunk.index)) == {1}
        assert 1e-6 < np.median(chunk.volts.std(axis=1)) < 1e-3
        assert start_s - 0.01 <= chunk.arrival_s.min() <= chunk.arrival_s.max() <= clock.now()
        assert chunk.markers[chunk.markers != 0].tolist() == [code]
        assert amplifier.health().problem is None
        amplifier.stop()
        amplifier.get_data()
        assert not amplifier.get_data().index.size
        amplifier.release()
        amplifier.release()


def test_playback_gives_the_files_samples(tmp_path):
    microvolts = cyton_file(tmp_path / "cyton.csv")
    table = {"kind": "playback", "file": tmp_path / "cyton.csv", "master_board": "cyton"}
    assert read_from(table, 100)[1].volts[:, :100] * 1e6 == pytest.approx(
        microvolts[:, :100], abs=1e-6
    )


@pytest.mark.parametrize("jump_s", [3600, -3600])
def test_brainflow_survives_a_step_of_the_wall_clock(mocker, jump_s):
    amplifier, wall_clock, get_rows = (
        create({"kind": "synthetic"}),
        time.time,
        BoardShim.get_board_data,
    )
    step_s = wall_clock() + 1

    def stepped_rows(shim):
        rows = get_rows(shim)
        rows[30] += jump_s * (rows[30] > step_s)
        return rows

    mocker.patch.object(BoardShim, "get_board_data", stepped_rows)
    mocker.patch(
        "drivers.amplifiers.boards.brainflow_board.wall_time_s",
        side_effect=lambda: wall_clock() + jump_s * (wall_clock() > step_s),
    )
    amplifier.prepare()
    amplifier.start()
    chunk = collect(amplifier, 500)
    amplifier.release()
    lag_s = chunk.arrival_s - chunk.index / 250
    assert np.median(lag_s[-100:]) == pytest.approx(np.median(lag_s[:100]), abs=0.5)
    assert np.ptp(lag_s) < 5


@pytest.mark.parametrize("stall_at_s", [0, 0.6])
def test_a_backlog_is_not_taken_for_cortexs_hold_back(stall_at_s):
    player = Player(noise_tape(), [Fault("stall", stall_at_s, 1)])
    with SERVERS["emotiv"](player, 0) as server:
        _, chunk = read_from(server.rig_table(), 400)
    assert chunk.arrival_s == pytest.approx(player.start_s + chunk.index / 256, abs=0.002, rel=0)


def test_an_older_cortex_makes_no_sample_early(mocker):
    """It has no syncWithHeadsetClock."""
    mocker.patch(
        "drivers.amplifiers.emotiv._cortex_clock",
        side_effect=lambda *_: (server._epoch_s, False),
    )
    player = Player(noise_tape(), [Fault("stall", 0, 1)])
    with SERVERS["emotiv"](player, 0) as server:
        _, chunk = read_from(server.rig_table(), 400)
    late_s = chunk.arrival_s - (player.start_s + chunk.index / 256)
    assert late_s.min() == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize("acquiring", [True, False])
def test_acquire_is_left_as_it_was_found(acquiring):
    with SERVERS["neuroscan"](Player(noise_tape()), 0) as server:
        server.acquiring = acquiring
        assert read_from(server.rig_table(), 20)[1].index.size >= 20
        # It serves one client at a time, so its answer shows that it is done with the last.
        with socket.create_connection(("127.0.0.1", server.port), timeout=20) as client:
            client.sendall(neuroscan.FRAMING.pack(neuroscan.ASK_INFO))
            assert client.recv(4)
        assert server.acquiring == acquiring


@pytest.mark.parametrize("board", ["streaming", "-2", "playback_file", "epoc"])
def test_boards_that_are_not_offered(board):
    with pytest.raises(DeviceError, match="BrainFlow has no board"):
        create({"kind": "brainflow", "board": board})


@given(
    st.sampled_from([128, 256, 2**32]),
    st.lists(st.integers(1, 127), min_size=2, max_size=50),
    st.integers(0, 50),
)
def test_a_wrapping_counter_keeps_its_gaps(wrap, steps, cut):
    true, sequencer = wrap - 40 + np.cumsum(steps), Sequencer(128, wrap)
    packets = (Packet(np.zeros((1, n.size)), n / 128, n % wrap) for n in np.split(true, [cut]))
    index = np.concatenate([sequencer.place(packet).index for packet in packets])
    assert index.tolist() == (true - true[0]).tolist()


def test_a_counter_that_restarts_is_a_break_and_not_a_gap_of_months():
    chunk = Sequencer(500, 2**32).place(Packet(np.zeros((1, 3)), 1.0, [900, 901, 0]))
    assert (chunk.index.tolist(), chunk.flags.tolist()) == ([0, 1, 2], [0, 0, Flag.RESTARTED])


@given(st.lists(st.none() | st.text(max_size=40) | st.sampled_from(["Ch2", "Status", "o1", "O1"])))
def test_any_labels_become_distinct_and_harmless(labels):
    names = distinct_names(labels)
    assert len({name.lower() for name in names} - {"", "status"}) == len(labels)
    assert not set("".join(names)) & set('\t\n,=@+<"')
