"""An amplifier that a thread reads, and reconnects to if need be."""

import threading
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from drivers.amplifiers.interface import Amplifier, Chunk, Health, StreamInfo
from drivers.amplifiers.transport.sequencer import PAUSE_S, Packet, Sequencer
from drivers.errors import DeviceError

_PRE_ROLL_S = 2.0
_RETRY_S = 0.2
_DEAD_S = 10.0  # a pulled cable closes no connection


class ThreadedAmplifier(Amplifier):
    """Connects in `prepare`, and keeps the last two seconds that arrive before `start`."""

    _pause_s = PAUSE_S
    _hold_s = 0.0  # how long samples wait for events that follow them

    @abstractmethod
    def _connect(self) -> StreamInfo: ...

    @abstractmethod
    def _receive(self) -> Iterable[Packet]:
        """Return new packets within 0.1 s. Raise OSError if the connection is lost."""

    @abstractmethod
    def _disconnect(self) -> None:
        """Close the connection. This must be safe at any stage of `_connect`, and twice."""

    def health(self) -> Health:
        return Health(problem=self._problem)

    def _prepare(self) -> StreamInfo:
        self._chunks: deque[Chunk] = deque()
        self._markers: deque[int] = deque()
        self._lock, self._done = threading.Lock(), threading.Event()
        self._failure: Exception | None = None
        self._problem: str | None = None
        self._keeping = False
        self._info = self._connected()
        self._sequencer = Sequencer(self._info.sfreq, self._info.counter_wrap, self._pause_s)
        self._thread = threading.Thread(target=self._guard, daemon=True)
        self._thread.start()
        return self._info

    def _start(self) -> None:
        self._keeping = True

    def _get_data(self) -> Chunk:
        alive = self._thread.is_alive()
        ripe_s = time.perf_counter() - self._hold_s if alive else np.inf
        taken = []
        with self._lock:
            while self._chunks and self._chunks[0].arrival_s[-1] <= ripe_s:
                taken.append(self._chunks.popleft())
        if not taken and not alive and self._failure:
            raise self._failure
        return Chunk.joined(taken, len(self._info.ch_names))

    def _insert_marker(self, code: int) -> None:
        self._markers.append(code)

    def _stop(self) -> None:
        self._done.set()
        self._thread.join()

    def _release(self) -> None:
        self._stop()

    def _connected(self) -> StreamInfo:
        try:
            return self._connect()
        except BaseException as error:
            self._hang_up()
            if isinstance(error, OSError):
                raise DeviceError(
                    f"The amplifier's software ended the connection ({error}). "
                    "Check that it is acquiring, and that no other program is reading from it."
                ) from error
            raise

    def _guard(self) -> None:
        try:
            while not self._done.is_set():
                with suppress(OSError):
                    self._read_until_lost()
                self._hang_up()
                self._reconnect()
        except DeviceError as error:
            self._failure = error
        except Exception as error:
            self._failure = DeviceError(
                f"Reading the amplifier failed ({type(error).__name__}: {error}). "
                "Check that kind in [amplifier] names the software that is running."
            )
        finally:
            self._hang_up()

    def _read_until_lost(self) -> None:
        heard_s = time.perf_counter()
        while not self._done.is_set() and time.perf_counter() - heard_s < _DEAD_S:
            for packet in self._receive():
                if packet.volts.size:
                    heard_s = time.perf_counter()
                    self._keep(self._sequencer.place(packet))

    def _keep(self, chunk: Chunk) -> None:
        for position in range(min(len(self._markers), chunk.index.size)):
            chunk.markers[position] = chunk.markers[position] or self._markers.popleft()
        with self._lock:
            self._chunks.append(chunk)
            oldest_s = chunk.arrival_s[-1] - _PRE_ROLL_S
            while not self._keeping and self._chunks[0].arrival_s[-1] < oldest_s:
                self._chunks.popleft()

    def _reconnect(self) -> None:
        self._problem = "The connection was lost."
        while not self._done.wait(_RETRY_S):
            try:
                info = self._connected()
            except DeviceError as error:
                self._problem = str(error)
                continue
            if (info.sfreq, info.ch_names) != (self._info.sfreq, self._info.ch_names):
                raise DeviceError(
                    "The amplifier came back with other channels or another rate. Start a new run."
                )
            self._problem, self._sequencer.reconnected = None, True
            return

    def _hang_up(self) -> None:
        with suppress(OSError, DeviceError):
            self._disconnect()


def distinct_names(labels: Iterable[str | None]) -> tuple[str, ...]:
    """Make a device's labels safe for files. A blank or repeated one becomes ChN."""
    names: dict[str, str] = {}
    for number, label in enumerate(labels, start=1):
        kept = "".join(one for one in label or "" if one.isalnum() or one in " ._-").strip(" .-")
        name = kept[:32] if kept and kept[:32].lower() not in [*names, "status"] else f"Ch{number}"
        while name.lower() in names:
            name += "_"
        names[name.lower()] = name
    return tuple(names.values())
