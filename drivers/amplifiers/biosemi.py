"""BioSemi's ActiveTwo, through ActiView's TCP stream."""

import time
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from drivers.amplifiers.interface import Amplifier, Flag, StreamInfo
from drivers.amplifiers.settings import AmplifierSettings, ChannelNames
from drivers.amplifiers.transport.sequencer import Packet
from drivers.amplifiers.transport.tcp import ANSWER_S, Connection, Port
from drivers.amplifiers.transport.threaded import ThreadedAmplifier
from drivers.errors import DeviceError

CMS_IN_RANGE, BATTERY_LOW = 1 << 20, 1 << 22
_MODE = 0b10101110 << 16  # the speed mode and the model, which never change in a stream

_SNIFF_S = 1.2
_MAX_WIDTH = 330  # every channel that ActiView can send
_RATE_TOLERANCE = 0.2  # wide, since each of ActiView's rates is twice the last

Words = NDArray[np.int32]


class BioSemiSettings(AmplifierSettings, frozen=True):
    """BioSemi ActiveTwo, through ActiView's TCP server."""

    host: str = "127.0.0.1"
    port: Port = 8888
    sfreq: Annotated[float, Field(ge=64, le=16_384)]
    channels: ChannelNames
    counts_per_microvolt: Annotated[float, Field(gt=0)] = 32

    def create(self) -> Amplifier:
        return BioSemi(self)


def decode(data: bytes | bytearray) -> Words:
    """Decode signed little-endian 24-bit words. An incomplete last word is ignored."""
    padded = np.zeros((len(data) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(data, np.uint8, 3 * len(padded)).reshape(-1, 3)
    return np.asarray(padded.view("<i4")[:, 0] >> 8)


def find_width(words: Words, expected: int) -> int | None:
    """Count the words in a sample, by finding the period of the nearly constant Status word."""

    def fits(width: int) -> bool:
        status = words[width - 1 :: width]
        if status.size < 16 or np.ptp(status & _MODE):
            return False
        return bool(np.mean(np.diff(status & 0xFFFF) == 0) > 0.5)

    width = next(filter(fits, range(2, max(_MAX_WIDTH, expected) + 1)), None)
    # Where every channel is dead alike, any width fits.
    if width and fits(expected) and np.mean(np.diff(words) == 0) > 0.99:
        return expected
    return width


class BioSemi(ThreadedAmplifier):
    _connection: Connection | None = None

    def __init__(self, settings: BioSemiSettings) -> None:
        self._settings, self._width = settings, len(settings.channels) + 1

    def _connect(self) -> StreamInfo:
        settings = self._settings
        self._connection = Connection(settings.host, settings.port, "Press Start in ActiView")
        self._received = bytearray()
        if self._state == "released":  # on reconnecting, no sample may wait for this
            self._early = self._sniff(self._connection)
            self._check_layout()
        return StreamInfo(
            device="ActiveTwo",
            manufacturer="BioSemi",
            sfreq=settings.sfreq,
            ch_names=settings.channels,
            origin="live",
            has_triggers=True,
            unreferenced=True,
        )

    def _sniff(self, connection: Connection) -> list[tuple[bytes, float]]:
        reads: list[tuple[bytes, float]] = []
        deadline_s = time.perf_counter() + ANSWER_S
        while not reads or reads[-1][1] - reads[0][1] < _SNIFF_S:
            data, arrival_s = connection.receive()
            reads += [(data, arrival_s)] if data else []
            if arrival_s > deadline_s:
                raise DeviceError("ActiView sends no samples. Press Start in ActiView.")
            if len(reads) % 64 == 0 and sum(len(data) for data, _ in reads) > 2**27:
                raise DeviceError(
                    "This server is far too fast to be ActiView. Correct port in [amplifier]."
                )
        return reads

    def _check_layout(self) -> None:
        """Check the rig file against the stream, which has no header to describe it."""
        settings = self._settings
        words = decode(b"".join(data for data, _ in self._early))
        if (width := find_width(words, self._width)) is None:
            raise DeviceError(
                "The stream has no Status channel. In ActiView's TCP tab, add the trigger and "
                "status channel, and check port in [amplifier]."
            )
        if width != self._width:
            raise DeviceError(
                f"ActiView sends {width - 1} channels and Status, but the rig file names "
                f"{self._width - 1}. Correct channels in [amplifier], or ActiView's TCP subset."
            )
        n_samples = np.cumsum([len(data) for data, _ in self._early]) / (3 * width)
        arrivals_s = np.array([arrival_s for _, arrival_s in self._early])
        # A backlog at the start, or a late read, spoils only some of these pairs.
        grid_s = np.linspace(arrivals_s[0], arrivals_s[-1], 13)
        counts = np.interp(grid_s, arrivals_s, n_samples)
        sent_hz = np.median((counts[6:] - counts[:-6]) / (grid_s[6] - grid_s[0]))
        if abs(sent_hz / settings.sfreq - 1) > _RATE_TOLERANCE:
            raise DeviceError(
                f"ActiView sends about {sent_hz:.0f} Hz, but the rig file says "
                f"{settings.sfreq:g}. Correct sfreq in [amplifier], or ActiView's decimation."
            )
        self._mode = words[width - 1] & _MODE

    def _receive(self) -> list[Packet]:
        assert self._connection
        data, arrival_s = self._early.pop(0) if self._early else self._connection.receive()
        self._received += data
        whole = len(self._received) // (3 * self._width) * 3 * self._width
        samples = decode(self._received[:whole]).reshape(-1, self._width)
        del self._received[:whole]
        status = samples[:, -1]
        if (status & _MODE != self._mode).any():
            raise DeviceError(
                "ActiView's stream changed its layout. Restart ActiView, and start a new run."
            )
        flags = Flag.REFERENCE_OFF * (status & CMS_IN_RANGE == 0)
        flags |= Flag.BATTERY_LOW * (status & BATTERY_LOW != 0)
        volts = samples[:, :-1].T / (self._settings.counts_per_microvolt * 1e6)
        return [Packet(volts, arrival_s, triggers=status & 0xFFFF, flags=flags)]

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
