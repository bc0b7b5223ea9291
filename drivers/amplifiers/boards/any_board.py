"""Any of BrainFlow's boards, by name."""

from typing import Annotated

from brainflow import BoardIds, BrainFlowInputParams
from pydantic import Field

from drivers.amplifiers.boards.brainflow_board import BrainFlowBoard, board_id, board_layout
from drivers.amplifiers.boards.counters import NUMBERINGS
from drivers.amplifiers.interface import Amplifier, StreamInfo
from drivers.amplifiers.settings import AmplifierSettings, ChannelNames
from drivers.amplifiers.transport.threaded import distinct_names
from drivers.errors import DeviceError

_CONNECTION = ("serial_port", "mac_address", "ip_address", "ip_port", "serial_number", "other_info")


class BrainFlowSettings(AmplifierSettings, frozen=True):
    """Any BrainFlow board, such as "cyton" or "muse_2"."""

    board: Annotated[str, Field(coerce_numbers_to_str=True)]
    channels: ChannelNames | None = None
    analog_channels: ChannelNames | None = None
    commands: tuple[str, ...] = ()
    serial_port: str = ""
    mac_address: str = ""
    ip_address: str = ""
    ip_port: int = 0
    serial_number: str = ""
    other_info: str = ""

    def create(self) -> Amplifier:
        params = BrainFlowInputParams()
        for key in _CONNECTION:
            setattr(params, key, getattr(self, key))
        board = board_id(self.board)
        layout, analog = board_layout(board), self.analog_channels or ()
        eeg_rows, analog_rows = layout.get("eeg_channels", []), layout.get("analog_channels", [])
        labels = layout["eeg_names"].split(",") if "eeg_names" in layout else [None] * len(eeg_rows)
        names = self.channels or distinct_names(labels)
        if not 0 < len(names) <= len(eeg_rows) or len(analog) > len(analog_rows):
            raise DeviceError(
                f"The {layout['name']} board has {len(eeg_rows)} EEG and {len(analog_rows)} analog "
                "channels. Name no more than that in [amplifier]."
            )
        info = StreamInfo(
            device=f"BrainFlow {layout['name']} board",
            sfreq=layout["sampling_rate"],
            ch_names=names + analog,
            counter_wrap=NUMBERINGS[board].wrap if board in NUMBERINGS else None,
            not_eeg=analog,
            origin="simulated" if board == BoardIds.SYNTHETIC_BOARD else "live",
        )
        rows = eeg_rows[: len(names)] + analog_rows[: len(analog)]
        return BrainFlowBoard(board, params, info, rows, self.commands)


class SyntheticSettings(AmplifierSettings, frozen=True):
    """BrainFlow's synthetic board: 16 channels of sine waves and noise at 250 Hz."""

    def create(self) -> Amplifier:
        return BrainFlowSettings(kind="brainflow", board="synthetic").create()
