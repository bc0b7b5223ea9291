"""A second-generation Cedrus StimTracker, through the XID 2 commands."""

import re
import time
from collections.abc import Iterator
from typing import Literal

import serial

from drivers.boxes.interface import Line
from drivers.boxes.stamper import SensorSettings, SerialStamper, Stamp
from drivers.errors import DeviceError

_MESSAGE = re.compile(
    rb"_e5(?P<now>.{4})|o(?P<input>[A-Z]).(?P<on>[01])(?P<at>.{4})\x00", re.DOTALL
)
_LONGEST = 9


class CedrusSettings(SensorSettings, frozen=True):
    """A Cedrus StimTracker Duo or Quad."""

    light_input: Literal["A", "B", "C", "D"] = "A"
    sound_input: Literal["M", "L", "R"] = "R"  # the microphone, or left or right audio

    def create(self) -> SerialStamper:
        letters = {"light": self.light_input, "sound": self.sound_input}
        return StimTracker(self.port, {letters[line].encode(): line for line in self.lines})


class StimTracker(SerialStamper):
    name = "StimTracker"
    tick_s = resolution_s = 1e-3
    ping = b"_e5"

    def __init__(self, port_name: str, inputs: dict[bytes, Line]) -> None:
        super().__init__(port_name)
        self._inputs = inputs

    def _greet(self, port: serial.Serial) -> None:
        def answer(command: bytes) -> bytes:
            port.reset_input_buffer()
            port.write(command)
            time.sleep(0.15)
            return port.read(port.in_waiting)

        if b"_xid" not in answer(b"_c1"):
            raise DeviceError(
                f"No Cedrus device answers on {port.name}. Check the port, and that the device "
                "is set to 115200 baud."
            )
        port.write(b"c10")  # the XID protocol, whichever it spoke before
        if b"2" not in answer(b"_d4"):
            raise DeviceError(
                f"The Cedrus device on {port.name} is of the first generation, whose timer cannot "
                "be read. Wire its outputs to the amplifier's trigger inputs instead."
            )
        for letter in self._inputs:
            port.write(b"iu" + letter + b"1")

    def _take_stamps(self, received: bytearray) -> Iterator[Stamp]:
        while True:
            if found := _MESSAGE.match(bytes(received[:_LONGEST])):
                del received[: found.end()]
                if found["now"]:
                    yield Stamp(int.from_bytes(found["now"], "little"))
                elif line := self._inputs.get(found["input"]):
                    yield Stamp(int.from_bytes(found["at"], "little"), line, found["on"] == b"1")
            elif len(received) >= _LONGEST:
                del received[0]
            else:
                return
