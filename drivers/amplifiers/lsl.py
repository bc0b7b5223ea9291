"""Any regular stream of the Lab Streaming Layer, through pylsl."""

import re
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from drivers.amplifiers.interface import Amplifier, StreamInfo
from drivers.amplifiers.settings import AmplifierSettings, ChannelNames
from drivers.amplifiers.transport.sequencer import Packet
from drivers.amplifiers.transport.tcp import ANSWER_S
from drivers.amplifiers.transport.threaded import ThreadedAmplifier, distinct_names
from drivers.errors import DeviceError

_STRINGS = 3  # pylsl's cf_string
_VOLTS = {"v": 1.0, "volt": 1.0, "mv": 1e-3, "millivolt": 1e-3, "0": 1.0, "-3": 1e-3}
# Some programs call every channel EEG.
_BOOKKEEPING = re.compile(r"time|count|interp|marker|trig|battery|aux|acc|gyr", re.IGNORECASE)


class LslSettings(AmplifierSettings, frozen=True):
    """Any Lab Streaming Layer stream. Needs the extra eegrig[lsl]."""

    name: str | None = None  # None takes the only stream of type EEG
    channels: ChannelNames | None = None  # None takes the stream's own labels
    trigger_channel: str | None = None

    def create(self) -> Amplifier:
        return LslStream(self)


class LslStream(ThreadedAmplifier):
    _inlet: Any = None
    _pause_s = 0.05  # its timestamps are taken at the source, and so are steady

    def __init__(self, settings: LslSettings) -> None:
        self._settings = settings

    def _connect(self) -> StreamInfo:
        self._pylsl, settings = _import_pylsl(), self._settings
        stream = self._find_stream()
        try:
            flags = self._pylsl.proc_clocksync
            self._inlet = self._pylsl.StreamInlet(stream, recover=False, processing_flags=flags)
            described = self._inlet.info(ANSWER_S)
            self._inlet.open_stream(ANSWER_S)
        except RuntimeError as error:  # pylsl's own errors
            raise ConnectionError(str(error)) from error
        blank = [None] * described.channel_count()
        names = settings.channels or distinct_names(described.get_channel_labels() or blank)
        if len(names) != len(blank) or settings.trigger_channel not in (None, *names):
            raise DeviceError(
                f"The stream has {len(blank)} channels, and the rig file does not fit them. "
                "Correct channels and trigger_channel in [amplifier]."
            )
        self._is_trigger = np.array([name == settings.trigger_channel for name in names])
        units = [
            str(unit).lower().removesuffix("s") for unit in described.get_channel_units() or blank
        ]
        self._volts_per_unit = np.array([[_VOLTS.get(unit, 1e-6)] for unit in units])
        kept = [name for name in names if name != settings.trigger_channel]
        types = dict(zip(names, described.get_channel_types() or blank, strict=True))
        others = [n for n in kept if (types[n] or "EEG").upper() != "EEG" or _BOOKKEEPING.search(n)]
        return StreamInfo(
            device="LSL stream",
            sfreq=described.nominal_srate(),
            ch_names=tuple(kept),
            not_eeg=tuple(others),
            origin="live",
            has_triggers=settings.trigger_channel is not None,
        )

    def _find_stream(self) -> Any:
        key, value = ("name", self._settings.name) if self._settings.name else ("type", "EEG")
        # Asking for two makes it wait, so that a neighbour's stream is not silently taken.
        streams = self._pylsl.resolve_byprop(key, value, 2, 2.0)
        if len(streams) != 1:
            listing = ", ".join(stream.name() for stream in streams) or "none"
            raise DeviceError(
                f"One LSL stream of the {key} {value} is needed; found: {listing}. "
                "Start its program, and set name in [amplifier]."
            )
        if streams[0].nominal_srate() <= 0 or streams[0].channel_format() == _STRINGS:
            raise DeviceError(
                "That LSL stream holds markers. Set name in [amplifier] to the EEG stream's name."
            )
        return streams[0]

    def _receive(self) -> Iterator[Packet]:
        try:
            samples, stamps_s = self._inlet.pull_chunk(timeout=0.02, max_samples=4096)
        except RuntimeError as error:
            raise ConnectionError(str(error)) from error
        if len(stamps_s):
            now_s, values = time.perf_counter(), np.array(samples, float).T
            stamps_s = np.minimum(np.add(stamps_s, now_s - self._pylsl.local_clock()), now_s)
            triggers = np.nan_to_num(values[self._is_trigger]).sum(axis=0).astype(np.int64) & 0xFFFF
            volts = (values * self._volts_per_unit)[~self._is_trigger]
            yield Packet(volts, stamps_s, triggers=triggers)

    def _disconnect(self) -> None:
        inlet, self._inlet = self._inlet, None
        if inlet:
            inlet.close_stream()


def _import_pylsl() -> Any:
    try:
        import pylsl
    except (ImportError, RuntimeError) as error:
        raise DeviceError(
            'LSL is an optional extra. Install it: pip install "eegrig[lsl]"'
        ) from error
    return pylsl
