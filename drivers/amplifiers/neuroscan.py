"""Neuroscan amplifiers, through the server in Scan 4's Acquire."""

import struct
import time
from collections.abc import Iterable, Iterator

import numpy as np

from drivers.amplifiers.interface import Amplifier, StreamInfo
from drivers.amplifiers.settings import AmplifierSettings, ChannelNames
from drivers.amplifiers.transport.framing import MAX_CHANNELS, Conversation, Framing
from drivers.amplifiers.transport.sequencer import Packet
from drivers.amplifiers.transport.tcp import Connection, Port, malformed
from drivers.amplifiers.transport.threaded import ThreadedAmplifier, distinct_names
from drivers.errors import DeviceError

FRAMING = Framing(indexed=False)
BASIC_INFO = struct.Struct("<6if")

CLOSING, SERVER_GONE = (b"CTRL", 1, 2), (b"CTRL", 1, 3)
START_ACQUISITION, STOP_ACQUISITION = (b"CTRL", 2, 1), (b"CTRL", 2, 2)
START_DATA, STOP_DATA, ASK_INFO = (b"CTRL", 3, 3), (b"CTRL", 3, 4), (b"CTRL", 3, 5)
INFO = b"DATA", 1, 3
SAMPLE_TYPES = {(b"DATA", 2, 1): "<i2", (b"DATA", 2, 2): "<i4"}

_IDLE_S = 2.0  # blocks come every 40 ms


class NeuroscanSettings(AmplifierSettings, frozen=True):
    """Neuroscan, through Scan 4's Acquire server, at 16 or 32 bits."""

    host: str = "127.0.0.1"
    port: Port = 4000
    channels: ChannelNames | None = None

    def create(self) -> Amplifier:
        return Neuroscan(self)


class Neuroscan(ThreadedAmplifier):
    _server: Conversation | None = None

    def __init__(self, settings: NeuroscanSettings) -> None:
        self._settings = settings

    def _prepare(self) -> StreamInfo:
        self._was_idle = False
        return super()._prepare()

    def _connect(self) -> StreamInfo:
        settings = self._settings
        connection = Connection(settings.host, settings.port, "Start the server in Acquire")
        self._server = Conversation(connection, FRAMING)
        body = self._server.ask(ASK_INFO, INFO)
        if len(body) < BASIC_INFO.size:
            raise malformed("too short a description")
        _, n_eeg, n_events, _, sfreq, _, microvolts = BASIC_INFO.unpack_from(body)
        if not (0 < n_eeg <= MAX_CHANNELS and 0 <= n_events <= 8 and 0 < sfreq <= 100_000):
            raise malformed(f"a description of {n_eeg} channels at {sfreq} Hz")
        if not 0 < microvolts < 1000:
            raise malformed(f"a resolution of {microvolts:g} µV")
        names = settings.channels or distinct_names([None] * n_eeg)
        if len(names) != n_eeg:
            raise DeviceError(
                f"Acquire sends {n_eeg} channels, but the rig file names {len(names)}. "
                "List them all under channels in [amplifier], in Acquire's order."
            )
        self._n_eeg, self._width, self._volts_per_count = n_eeg, n_eeg + n_events, microvolts / 1e6
        self._start_data(self._server)
        return StreamInfo(
            device="Scan 4 Acquire",
            manufacturer="Compumedics Neuroscan",
            sfreq=sfreq,
            ch_names=names,
            origin="live",
            has_triggers=n_events > 0,
        )

    def _start_data(self, server: Conversation) -> None:
        """Start the acquisition only if none runs. Acquire has no request that would tell."""
        server.tell(START_DATA)
        self._early: list[Packet] = []
        deadline_s = time.perf_counter() + _IDLE_S
        while not self._early and server.arrival_s < deadline_s:
            self._early += self._listen()
        if not self._early:
            # Silence on reconnecting says nothing of how it was found.
            self._was_idle |= self._state == "released"
            server.tell(START_ACQUISITION, START_DATA)

    def _receive(self) -> Iterable[Packet]:
        early, self._early = self._early, []
        return early or self._listen()

    def _listen(self) -> Iterator[Packet]:
        assert self._server
        for message in self._server.listen():
            if message.kind in (CLOSING, SERVER_GONE):
                raise ConnectionError("Acquire is closing")
            if sample_type := SAMPLE_TYPES.get(message.kind):
                if len(message.body) % (self._width * np.dtype(sample_type).itemsize):
                    raise malformed("a block that does not hold whole samples")
                counts = np.frombuffer(message.body, sample_type).reshape(-1, self._width).T
                triggers = counts[self._n_eeg] & 0xFF if self._width > self._n_eeg else 0
                volts = counts[: self._n_eeg] * self._volts_per_count
                yield Packet(volts, self._server.arrival_s, triggers=triggers)

    def _disconnect(self) -> None:
        server, self._server = self._server, None
        if server:
            server.close(STOP_DATA, *[STOP_ACQUISITION] * self._was_idle, CLOSING)
