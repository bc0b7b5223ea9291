"""Our own timing box. Its firmware is in drivers/firmware."""

import struct
import time
from collections.abc import Iterator
from pathlib import Path

import serial

from drivers.boxes.interface import Line
from drivers.boxes.stamper import SensorSettings, SerialStamper, Stamp
from drivers.errors import DeviceError

SKETCH = Path(__file__).parents[1] / "firmware" / "timing_box" / "timing_box.ino"
FIRMWARE_VERSION = 1

_START = 0xA5
_BODY = struct.Struct("<BcI")
_LINES: dict[bytes, Line] = {b"l": "light", b"s": "sound"}
_BOOT_S = 4.0  # opening the port resets an Uno, and its bootloader then waits


class UnoSettings(SensorSettings, frozen=True):
    """An Arduino Uno with eegrig's firmware."""

    def create(self) -> SerialStamper:
        return UnoBox(self.port)


def frame(kind: bytes, value: int = 0) -> bytes:
    """Pack one message. All have the same length, so a ping takes as long there as back."""
    body, crc = _BODY.pack(_START, kind, value), 0
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x07 if crc & 0x80 else 0)) & 0xFF
    return body + bytes([crc])


def take_frames(received: bytearray) -> Iterator[tuple[bytes, int]]:
    while len(received) > _BODY.size:
        _, kind, value = _BODY.unpack_from(received)
        if received.startswith(frame(kind, value)):
            del received[: _BODY.size + 1]
            yield kind, value
        else:
            del received[0]


class UnoBox(SerialStamper):
    name = "timing box"
    tick_s = 1e-6
    resolution_s = 50e-6  # a falling edge is polled
    ping = frame(b"P")

    def _greet(self, port: serial.Serial) -> None:
        received, deadline_s = bytearray(), time.monotonic() + _BOOT_S
        while time.monotonic() < deadline_s:
            port.write(frame(b"V"))
            time.sleep(0.25)
            received += port.read(port.in_waiting)
            if versions := [value for kind, value in take_frames(received) if kind == b"V"]:
                if versions[0] == FIRMWARE_VERSION:
                    return
                break
        raise DeviceError(
            f"No timing box with firmware {FIRMWARE_VERSION} answers on {port.name}. "
            f"Check the port, and upload {SKETCH} to the Uno."
        )

    def _take_stamps(self, received: bytearray) -> Iterator[Stamp]:
        for kind, ticks in take_frames(received):
            if kind == b"P":
                yield Stamp(ticks)
            elif kind.lower() in _LINES:
                yield Stamp(ticks, _LINES[kind.lower()], rising=kind.isupper())
