"""The base of the serial timing boxes: a thread that reads edges and polls the box's clock."""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import serial

from drivers.boxes.interface import Edge, Line, Ping
from drivers.boxes.port import open_port
from drivers.errors import DeviceError
from drivers.settings import Table

BAUD = 115_200

_PING_INTERVAL_S = 0.1
_RETRY_S = 1.0
_SILENCE_S = 3.0
_WRAP = 2**32


class SensorSettings(Table, frozen=True):
    """The [sensor] table. Each kind adds its keys."""

    kind: str
    port: str
    light: bool = True
    sound: bool = False

    @property
    def lines(self) -> tuple[Line, ...]:
        wired: dict[Line, bool] = {"light": self.light, "sound": self.sound}
        return tuple(line for line in wired if wired[line])

    @abstractmethod
    def create(self) -> "SerialStamper": ...


class Stamp(NamedTuple):
    """A reading of the box's 32-bit timer: at an edge on `line`, or else in answer to a ping."""

    ticks: int
    line: Line | None = None
    rising: bool = True


class SerialStamper(ABC):
    name: str
    resolution_s: float
    tick_s: float
    ping: bytes

    def __init__(self, port_name: str) -> None:
        self._port_name = port_name
        self._thread: threading.Thread | None = None
        self._writing = threading.Lock()

    @abstractmethod
    def _greet(self, port: serial.Serial) -> None:
        """Make sure that it is the right box, and make it report its edges."""

    @abstractmethod
    def _take_stamps(self, received: bytearray) -> Iterator[Stamp]:
        """Yield each complete message, and remove it and any junk before it from `received`."""

    def open(self) -> None:
        self._port = open_port(self._port_name, BAUD)
        try:
            self._greet(self._port)
        except BaseException as error:
            self._port.close()
            if isinstance(error, OSError):
                raise self._gone() from error
            raise
        self._readings: deque[Edge | Ping | Exception] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._guard, daemon=True)
        self._thread.start()

    def read(self) -> tuple[list[Edge], list[Ping]]:
        if self._readings and isinstance(failure := self._readings[0], Exception):
            raise failure
        taken = []
        while self._readings and not isinstance(self._readings[0], Exception):
            taken.append(self._readings.popleft())
        return [x for x in taken if isinstance(x, Edge)], [x for x in taken if isinstance(x, Ping)]

    def write(self, data: bytes) -> None:
        """Write to the port under a lock, since triggers may share it."""
        with self._writing:
            self._port.write(data)

    def close(self) -> None:
        if self._thread:
            self._closing.set()
            self._thread.join()
            self._port.close()
            self._thread = None

    def _guard(self) -> None:
        try:
            self._listen()
        except Exception as error:
            self._readings.append(self._gone() if isinstance(error, OSError) else error)

    def _listen(self) -> None:
        received, due_s = bytearray(), 0.0
        asked_s: float | None = None
        last: Ping | None = None
        while not self._closing.is_set():
            if (now_s := time.perf_counter()) >= due_s:
                # If a ping is repeated, the answer may still be to the first.
                asked_s, due_s = asked_s or now_s, now_s + _RETRY_S
                if now_s - asked_s > _SILENCE_S:
                    raise self._gone()
                self.write(self.ping)
            received += self._port.read(max(1, self._port.in_waiting))
            arrival_s = time.perf_counter()
            for stamp in self._take_stamps(received):
                device_s = self._unwrapped_s(stamp.ticks, last)
                if stamp.line and last:
                    self._readings.append(Edge(stamp.line, stamp.rising, device_s))
                elif not stamp.line and asked_s:
                    last = self._checked(Ping(asked_s, device_s, arrival_s), last)
                    self._readings.append(last)
                    asked_s, due_s = None, arrival_s + _PING_INTERVAL_S

    def _unwrapped_s(self, ticks: int, last: Ping | None) -> float:
        wraps = round((last.device_s / self.tick_s - ticks) / _WRAP) if last else 0
        return (ticks + wraps * _WRAP) * self.tick_s

    def _checked(self, ping: Ping, last: Ping | None) -> Ping:
        if last and not 0 < ping.device_s - last.device_s < ping.arrival_s - last.sent_s + 1:
            raise DeviceError(f"The {self.name}'s clock was reset. Check its power and settings.")
        return ping

    def _gone(self) -> DeviceError:
        return DeviceError(f"The {self.name} on {self._port_name} fell silent. Check its cable.")
