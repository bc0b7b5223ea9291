"""Stored EEG, streamed in real time by BrainFlow's playback board."""

import ctypes
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
from brainflow import BoardIds, BrainFlowInputParams
from numpy.typing import NDArray
from pydantic import Field

from drivers.amplifiers.boards.brainflow_board import (
    BrainFlowBoard,
    board_id,
    board_layout,
    volts_per_unit,
)
from drivers.amplifiers.interface import Amplifier, StreamInfo
from drivers.amplifiers.settings import AmplifierSettings, ChannelNames
from drivers.amplifiers.tape import Tape
from drivers.errors import DeviceError
from drivers.settings import RigPath

# The playback board reads only a built-in board's layout. This one has the most EEG rows.
_CARRIER = BoardIds.FREEEEG128_BOARD
_MAX_FILE_BYTES = 2**30
_RATE_TOLERANCE = 0.05
_UTF8_CODE_PAGE = 65001


class PlaybackSettings(AmplifierSettings, frozen=True):
    """BrainFlow's playback board: replays an EDF or BrainFlow file in real time."""

    file: RigPath
    loop: bool = False
    channels: ChannelNames | None = None
    master_board: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    sfreq: Annotated[float, Field(ge=1, le=20_000)] | None = None

    def create(self) -> Amplifier:
        return PlaybackBoard(_read_brainflow_file(self), loop=self.loop)


class PlaybackBoard(BrainFlowBoard):
    """Plays a clean copy of the tape, since BrainFlow silently skips lines that it dislikes."""

    def __init__(self, tape: Tape, *, loop: bool) -> None:
        self._tape = tape
        n_samples = tape.volts.shape[1]
        info = StreamInfo(
            device="BrainFlow playback board",
            sfreq=tape.sfreq,
            ch_names=tape.ch_names,
            counter_wrap=n_samples,
            origin="replayed",
            available_s=None if loop else n_samples / tape.sfreq,
        )
        params = BrainFlowInputParams()
        params.master_board = _CARRIER
        commands = ["loopback_true"] if loop else []
        super().__init__(BoardIds.PLAYBACK_FILE_BOARD, params, info, commands=commands)

    def _prepare(self) -> StreamInfo:
        self._folder = TemporaryDirectory(prefix="eegrig-")
        try:
            self._params.file = str(Path(_for_brainflow(self._folder.name), "tape.tsv"))
            _write_tape(self._tape, self._params.file)
            return super()._prepare()
        except BaseException:
            self._folder.cleanup()
            raise

    def _release(self) -> None:
        with self._folder:
            super()._release()


def _for_brainflow(folder: str) -> str:
    """A form of the path that BrainFlow can open: on Windows it fails on non-ASCII names."""
    if sys.platform == "win32" and not folder.isascii():
        short, kernel = ctypes.create_unicode_buffer(2**15), ctypes.windll.kernel32
        if kernel.GetShortPathNameW(folder, short, len(short)) and short.value.isascii():
            return short.value
        if kernel.GetACP() != _UTF8_CODE_PAGE:
            raise DeviceError(
                f"BrainFlow cannot open files in {Path(folder).parent}. "
                "Set the variable TMP to a folder whose path is plain ASCII."
            )
    return folder


def _write_tape(tape: Tape, path: str) -> None:
    layout = board_layout(_CARRIER)
    eeg_rows = layout["eeg_channels"]
    n_channels, n_samples = tape.volts.shape
    if n_channels > len(eeg_rows):
        raise DeviceError(
            f"The playback board carries {len(eeg_rows)} channels, and the file has "
            f"{n_channels}. List fewer under channels in [amplifier]."
        )
    with Path(path).open("w", encoding="ascii", newline="\n") as file:
        for start in range(0, n_samples, 4096):
            index = np.arange(start, min(start + 4096, n_samples))
            rows = np.zeros((layout["num_rows"], index.size))
            rows[eeg_rows[:n_channels]] = tape.volts[:, index] * 1e6
            rows[layout["package_num_channel"]] = index
            # These set the pace. BrainFlow does not wait after a timestamp of zero.
            rows[layout["timestamp_channel"]] = 1 + index / tape.sfreq
            np.savetxt(file, rows.T, fmt="%.15g", delimiter="\t")


def _read_brainflow_file(settings: PlaybackSettings) -> Tape:
    path = settings.file
    rows = _read_rows(path)
    if settings.master_board is None:
        raise DeviceError(
            f"{path} does not say which BrainFlow board recorded it. "
            'Name the board in [amplifier], as in master_board = "cyton".'
        )
    board = board_id(settings.master_board)
    layout = board_layout(board)
    eeg_rows = layout.get("eeg_channels", [])
    if len(rows) != layout["num_rows"] or not eeg_rows:
        raise DeviceError(
            f"{path} has {len(rows)} values a line, but the {layout['name']} board writes "
            f"{layout['num_rows']}, {len(eeg_rows)} of them EEG. Correct master_board."
        )
    board_names = [name for name in layout.get("eeg_names", "").split(",") if name]
    names = settings.channels or tuple(board_names)
    if not 0 < len(names) <= len(eeg_rows):
        raise DeviceError(
            f"The {layout['name']} board has {len(eeg_rows)} EEG rows. "
            "Name up to that many, in order, under channels in [amplifier]."
        )
    sfreq = settings.sfreq or layout["sampling_rate"]
    span_s = np.ptp(rows[layout["timestamp_channel"]])
    stamped_hz = (rows.shape[1] - 1) / span_s if span_s else sfreq
    if settings.sfreq is None and abs(stamped_hz / sfreq - 1) > _RATE_TOLERANCE:
        raise DeviceError(
            f"The timestamps in {path} give {stamped_hz:.4g} Hz, but the {layout['name']} board "
            f"runs at {sfreq} Hz. State the true rate as sfreq in [amplifier]."
        )
    return Tape(rows[eeg_rows[: len(names)]] * volts_per_unit(board), sfreq, names)


def check_size(path: Path) -> None:
    if not path.is_file():
        raise DeviceError(f"There is no file {path} to play back. Correct file in [amplifier].")
    if path.stat().st_size > _MAX_FILE_BYTES:
        raise DeviceError(f"{path} is over the playback limit of 1 GiB. Play a part of it.")


def _read_rows(path: Path) -> NDArray[np.float64]:
    check_size(path)
    try:
        lines = path.read_text(encoding="utf-8-sig").strip().splitlines()
        if len(lines) < 2:
            raise ValueError("it has fewer than two lines")
        rows = np.loadtxt(lines, delimiter="\t" if "\t" in lines[0] else ",", ndmin=2).T
        if not np.isfinite(rows).all():
            raise ValueError("it holds NaN or infinity")
    except ValueError as error:
        raise DeviceError(
            f"{path} is not a BrainFlow recording ({str(error).split(';')[0].rstrip('.')}). "
            "Give an EDF file, or one written by BrainFlow's DataFilter.write_file."
        ) from error
    return rows
