"""A BrainFlow board behind the amplifier interface."""

import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from brainflow import BoardIds, BoardShim, BrainFlowError, BrainFlowInputParams
from numpy.typing import NDArray

from drivers.amplifiers.boards.counters import NUMBERINGS, Numbering, PacketCounter
from drivers.amplifiers.interface import Amplifier, Chunk, Flag, StreamInfo
from drivers.amplifiers.transport.sequencer import Packet, Sequencer
from drivers.clock import wall_time_s
from drivers.errors import DeviceError

# A larger change between the wall clock and the monotonic one is a step, not drift.
_WALL_CLOCK_STEP_S = 0.001


def board_id(name: str) -> int:
    """The board called `name` in BrainFlow's BoardIds, in any case, with or without _BOARD."""
    key = name.upper().replace("-", "_").removesuffix("_BOARD") + "_BOARD"
    # The streaming board contacts a public address as it starts, so it is left out.
    for board in BoardIds:
        if (board.name == key or str(board.value) == name) and board.value >= -1:
            return int(board.value)
    raise DeviceError(
        f"BrainFlow has no board {name!r}. Use a name from its BoardIds, "
        'such as "synthetic" or "cyton".'
    )


def board_layout(board: int) -> dict[str, Any]:
    """Which row of the board's data holds what."""
    with warnings.catch_warnings(), _explained():
        # The first native call imports pkg_resources, which warns about itself.
        warnings.filterwarnings("ignore", ".*pkg_resources")
        BoardShim.disable_board_logger()
        return dict(BoardShim.get_board_descr(board))


def volts_per_unit(board: int) -> float:
    """BrainFlow promises microvolts, but passes on the volts of ANT's library as they are."""
    return 1.0 if BoardIds(board).name.startswith("ANT_NEURO") else 1e-6


class BrainFlowBoard(Amplifier):
    """Streams `rows` under the names in `info`; by default, the board's first EEG rows."""

    def __init__(
        self,
        board: int,
        params: BrainFlowInputParams,
        info: StreamInfo,
        rows: Sequence[int] | None = None,
        commands: Sequence[str] = (),
    ) -> None:
        self._board, self._params, self._info = board, params, info
        self._rows, self._commands = rows, commands

    def _prepare(self) -> StreamInfo:
        replayed = self._board == BoardIds.PLAYBACK_FILE_BOARD
        self._source = self._params.master_board if replayed else self._board
        self._layout = board_layout(self._source)
        with _explained():
            self._shim = BoardShim(self._board, self._params)
            self._shim.prepare_session()
        try:
            with _explained():
                for command in self._commands:
                    self._shim.config_board(command)
                self._sfreq = self._info.sfreq if replayed else self._rate_hz()
        except DeviceError:
            self._release()
            raise
        return self._info.model_copy(update={"sfreq": self._sfreq})

    def _rate_hz(self) -> float:
        rate_hz = float(self._shim.get_board_sampling_rate())
        # After a command, BrainFlow gives a Daisy's rate of packets, two of which make a sample.
        counts_packets = self._board == BoardIds.CYTON_DAISY_BOARD and rate_hz != self._info.sfreq
        return rate_hz / 2 if counts_packets else rate_hz

    def _start(self) -> None:
        self._sequencer = Sequencer(self._sfreq, self._info.counter_wrap)
        self._counter = PacketCounter(NUMBERINGS.get(self._source, Numbering(wrap=0)))
        self._wall_offset_s = wall_time_s() - time.perf_counter()
        with _explained():
            self._shim.start_stream()

    def _get_data(self) -> Chunk:
        with _explained():
            data = self._shim.get_board_data()
        layout = self._layout
        rows = self._rows or layout["eeg_channels"][: len(self._info.ch_names)]
        counts, stale = self._counter.count(data[layout["package_num_channel"]].astype(np.int64))
        packet = Packet(
            volts=data[rows] * volts_per_unit(self._source),
            arrival_s=self._host_times(data[layout["timestamp_channel"]]),
            counter=counts,
            markers=data[layout["marker_channel"]],
            flags=stale * Flag.INTERPOLATED,
        )
        chunk = self._sequencer.place(packet)
        if self._counter.has_longer_turn:  # a pause may hide turns that are not `counter_wrap` long
            chunk.flags[chunk.flags & Flag.PAUSED != 0] |= Flag.RESTARTED
        return chunk

    def _host_times(self, wall_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """Convert BrainFlow's wall-clock times, which can jump, to the monotonic clock."""
        wall_now_s, now_s = wall_time_s(), time.perf_counter()
        previous_offset_s, self._wall_offset_s = self._wall_offset_s, wall_now_s - now_s
        if abs(self._wall_offset_s - previous_offset_s) > _WALL_CLOCK_STEP_S:
            return np.full(wall_s.shape, now_s)
        return np.minimum(wall_s - self._wall_offset_s, now_s)

    def _insert_marker(self, code: int) -> None:
        with _explained():
            self._shim.insert_marker(float(code))

    def _stop(self) -> None:
        with _explained():
            self._shim.stop_stream()

    def _release(self) -> None:
        with _explained():
            self._shim.release_session()
        # A BoardShim collected later would release any newer board with the same arguments.
        del self._shim


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except BrainFlowError as error:
        raise DeviceError(
            f"BrainFlow failed ({error}). Check that the board is on, that [amplifier] gives its "
            "port or address, and that no other program is using it."
        ) from error
