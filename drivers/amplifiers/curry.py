"""Neuroscan amplifiers, through Curry 8's NetStreaming server."""

import struct
from collections.abc import Iterator

import numpy as np

from drivers.amplifiers.interface import Amplifier, StreamInfo
from drivers.amplifiers.settings import AmplifierSettings
from drivers.amplifiers.transport.framing import MAX_CHANNELS, Conversation, Framing, Message
from drivers.amplifiers.transport.sequencer import Packet
from drivers.amplifiers.transport.tcp import Connection, Port, malformed
from drivers.amplifiers.transport.threaded import ThreadedAmplifier, distinct_names
from drivers.errors import DeviceError

FRAMING = Framing(indexed=True)
BASIC_INFO = struct.Struct("<6i")
CHANNEL = struct.Struct("<i80s3i3d2if2i4x")
EVENT = struct.Struct("<4i520s")
TRIGGER_TYPE = 3
WRAP = 2**32

ASK_VERSION, ASK_CHANNELS, ASK_STATUS, ASK_INFO = ((b"CTRL", 2, n) for n in (1, 3, 4, 6))
START_STREAM, STOP_STREAM = (b"CTRL", 2, 8), (b"CTRL", 2, 9)
VERSION, INFO, CHANNELS, STATUS = ((b"DATA", 1, n) for n in (1, 2, 4, 7))
SAMPLES, COMPRESSED, EVENTS = (b"DATA", 2, 1), (b"DATA", 2, 2), (b"DATA", 3, 3)
AMPLIFIER_STOPPED = b"CTRL", 1, 2

_EEG_TYPES = (0, 101)
_MAX_PENDING = 10_000


class CurrySettings(AmplifierSettings, frozen=True):
    """Neuroscan, through Curry 8's NetStreaming server."""

    host: str = "127.0.0.1"
    port: Port = 4455

    def create(self) -> Amplifier:
        return Curry(self)


class Curry(ThreadedAmplifier):
    """Curry's client. Triggers come from the trigger channel, or else from the event list."""

    _server: Conversation | None = None
    _hold_s = 0.3

    def __init__(self, settings: CurrySettings) -> None:
        self._settings = settings

    def _connect(self) -> StreamInfo:
        settings = self._settings
        connection = Connection(settings.host, settings.port, "Enable NetStreaming in Curry")
        self._server = Conversation(connection, FRAMING)
        self._server.tell(ASK_VERSION, ASK_STATUS)
        self._width, sfreq = _basic_info(self._server.ask(ASK_INFO, INFO))
        body = self._server.ask(ASK_CHANNELS, CHANNELS)
        if len(body) != self._width * CHANNEL.size:
            raise malformed("a channel list that is not Curry 8's")
        labels, types = zip(*(channel[1:3] for channel in CHANNEL.iter_unpack(body)), strict=True)
        texts = [label.decode("utf-16-le", "replace").partition("\0")[0] for label in labels]
        is_trigger = (np.array(types) == TRIGGER_TYPE) | (np.char.lower(texts) == "trigger")
        self._rows, self._trigger_rows = np.flatnonzero(~is_trigger), np.flatnonzero(is_trigger)
        names = distinct_names(texts[row] for row in self._rows)
        self._pending: dict[int, int] = {}
        self._next_sample: int | None = None
        self._server.tell(START_STREAM)
        kinds = zip(names, np.array(types)[self._rows], strict=True)
        return StreamInfo(
            device="Curry NetStreaming",
            manufacturer="Compumedics Neuroscan",
            sfreq=sfreq,
            ch_names=names,
            not_eeg=tuple(name for name, kind in kinds if kind not in _EEG_TYPES),
            origin="live",
            counter_wrap=WRAP,
            has_triggers=True,
        )

    def _receive(self) -> Iterator[Packet]:
        assert self._server
        for message in self._server.listen():
            if message.kind == SAMPLES:
                yield self._packet(message, self._server.arrival_s)
            elif message.kind == EVENTS and not self._trigger_rows.size:
                self._note_events(message.body)
            elif message.kind == COMPRESSED:
                raise DeviceError("Curry compresses its stream. Set NetStreaming to uncompressed.")
            elif message.kind == AMPLIFIER_STOPPED:
                raise ConnectionError("the amplifier was stopped")

    def _packet(self, message: Message, arrival_s: float) -> Packet:
        if len(message.body) % (4 * self._width):
            raise malformed("a block that does not hold whole samples")
        with np.errstate(invalid="ignore"):
            values = np.frombuffer(message.body, "<f4").reshape(-1, self._width).T.astype(float)
            counter = (message.first_sample + np.arange(values.shape[1])) % WRAP
            if self._trigger_rows.size:
                triggers = values[self._trigger_rows[0]].astype(np.int64) & 0xFF
            else:
                triggers = np.array([self._pending.pop(n, 0) for n in counter.tolist()], np.int64)
        self._next_sample = message.first_sample + counter.size
        return Packet(values[self._rows] / 1e6, arrival_s, counter, triggers)

    def _note_events(self, body: bytes) -> None:
        if len(body) % EVENT.size:
            raise malformed("an event list that is not Curry 8's")
        for code, latency, *_ in EVENT.iter_unpack(body):
            if not 0 < code < 2**16:  # Curry's own notices have larger types
                continue
            ago = WRAP if self._next_sample is None else (self._next_sample - 1 - latency) % WRAP
            if ago >= WRAP // 2 and len(self._pending) < _MAX_PENDING:
                self._pending[latency % WRAP] = code
                continue
            with self._lock:
                for chunk in self._chunks:
                    chunk.triggers[chunk.index == self._chunks[-1].index[-1] - ago] = code

    def _disconnect(self) -> None:
        server, self._server = self._server, None
        if server:
            server.close(STOP_STREAM)


def _basic_info(body: bytes) -> tuple[int, int]:
    if len(body) < BASIC_INFO.size:
        raise malformed("too short a description")
    _, n_channels, sfreq, *_ = BASIC_INFO.unpack_from(body)
    if n_channels == -1:
        raise DeviceError("Curry has no amplifier running. Press Start Amplifier in Curry.")
    if not (0 < n_channels <= MAX_CHANNELS and 0 < sfreq <= 100_000):
        raise malformed(f"a description of {n_channels} channels at {sfreq} Hz")
    return n_channels, sfreq
