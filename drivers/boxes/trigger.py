"""Sending codes from 1 to 255 to an amplifier's trigger inputs, through a serial box."""

import struct
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

import serial
from pydantic import Field

from drivers.boxes import uno
from drivers.boxes.port import open_port
from drivers.boxes.stamper import SerialStamper
from drivers.errors import DeviceError
from drivers.settings import Table


@dataclass(frozen=True)
class Dialect:
    baud: int
    encode: Callable[[int], bytes]
    latches: bool  # the code stays until a zero follows
    greeting: Callable[[int], bytes] = lambda pulse_ms: b""


def _raw(code: int) -> bytes:
    return bytes([code])  # as text, a code above 127 would become two bytes


DIALECTS = {
    "biosemi": Dialect(115_200, _raw, latches=False),
    "triggerbox": Dialect(2_000_000, _raw, latches=True),
    "cedrus": Dialect(
        115_200,
        lambda code: b"mh" + struct.pack("<H", code),
        latches=False,
        greeting=lambda pulse_ms: b"mp" + struct.pack("<I", pulse_ms),
    ),
    "blackbox": Dialect(115_200, lambda code: b"%02X" % code, True, greeting=lambda _: b"RR"),
    "mmbts": Dialect(9600, _raw, latches=False),  # switch at P: a zero would be queued
    "mmbts-latching": Dialect(9600, _raw, latches=True),
    "labhackers": Dialect(115_200, lambda code: b"WRITE %d\n" % code, latches=True),
    "uno": Dialect(115_200, lambda code: uno.frame(b"T", code), latches=False),
}


class TriggerSettings(Table, frozen=True):
    """The [trigger] table."""

    kind: str
    port: str
    pulse_ms: Annotated[int, Field(ge=1, le=100)] = 10


class SerialTrigger:
    """A trigger box. With `shared`, it writes through a timing box open on the same port."""

    def __init__(self, settings: TriggerSettings, shared: SerialStamper | None = None) -> None:
        self._settings, self._dialect, self._shared = settings, DIALECTS[settings.kind], shared
        self._own: serial.Serial | SerialStamper | None = None
        self._reset: threading.Timer | None = None

    @property
    def is_shared(self) -> bool:
        return self._shared is not None

    def open(self) -> None:
        settings, dialect = self._settings, self._dialect
        if not self._shared and settings.kind == "uno":  # it must be given time to boot
            self._own = uno.UnoBox(settings.port)
            self._own.open()
        elif not self._shared:
            self._own = open_port(settings.port, dialect.baud)
        self._write(dialect.greeting(settings.pulse_ms) + dialect.encode(0) * dialect.latches)

    def send(self, code: int) -> None:
        if not 0 < code < 256:
            raise DeviceError(f"A trigger's code must be from 1 to 255, not {code}.")
        self._cancel_reset()
        self._write(self._dialect.encode(code))
        if self._dialect.latches:
            self._reset = threading.Timer(self._settings.pulse_ms / 1000, self._clear)
            self._reset.start()

    def close(self) -> None:
        if self._reset:
            self._reset.join()
        if self._own:
            self._own.close()
        self._own = self._reset = None

    def _cancel_reset(self) -> None:
        if self._reset:
            self._reset.cancel()
            self._reset.join()

    def _clear(self) -> None:
        with suppress(DeviceError):  # the next code will report it
            self._write(self._dialect.encode(0))

    def _write(self, data: bytes) -> None:
        port = self._shared or self._own
        assert port
        try:
            port.write(data)
        except OSError as error:
            raise DeviceError(
                f"The trigger box on {self._settings.port} is gone. Check its cable."
            ) from error
