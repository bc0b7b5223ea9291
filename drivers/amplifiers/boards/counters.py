"""From a board's packet numbers to a count of its samples."""

from typing import NamedTuple

import numpy as np
from brainflow import BoardIds

from drivers.arrays import Bools, Ints


class Numbering(NamedTuple):
    wrap: int  # samples in one turn of the counter
    per_packet: int = 1  # samples that share a number
    step: int = 1  # from one packet's number to the next


_GANGLION = Numbering(200, per_packet=2)
_MUSES = ("2", "S", "2016", "2_BLED", "S_BLED", "2016_BLED")
# Other boards omit their numbers, or count in ways that we have not confirmed.
NUMBERINGS: dict[int, Numbering] = {
    BoardIds.SYNTHETIC_BOARD: Numbering(256),
    BoardIds.CYTON_BOARD: Numbering(256),
    BoardIds.CYTON_DAISY_BOARD: Numbering(128, step=2),
    BoardIds.GANGLION_BOARD: _GANGLION,
    BoardIds.GANGLION_NATIVE_BOARD: _GANGLION,
    BoardIds.UNICORN_BOARD: Numbering(2**32),
    **{BoardIds[f"MUSE_{model}_BOARD"]: Numbering(12 * 2**16, per_packet=12) for model in _MUSES},
    **{board: Numbering(2**32) for board in BoardIds if board.name.startswith("ANT_NEURO")},
}


class PacketCounter:
    """Counts samples where several share a number, or where the numbers skip."""

    def __init__(self, numbering: Numbering) -> None:
        self._numbering = numbering
        self._number, self._place = -1, 0  # of the last sample, and its place in that packet
        self._count = 0
        self.has_longer_turn = False  # a Ganglion with firmware 2 has 201 samples in it

    def count(self, numbers: Ints) -> tuple[Ints, Bools]:
        """Each sample's count, and whether BrainFlow made it from a packet that it had used."""
        if self._numbering.per_packet == self._numbering.step == 1:
            return numbers, np.zeros(numbers.size, bool)
        counts, places = np.reshape([self._advance(n) for n in numbers.tolist()], (-1, 2)).T
        return counts.astype(np.int64), places >= self._numbering.per_packet

    def _advance(self, number: int) -> tuple[int, int]:
        if self._numbering is _GANGLION and number != self._number:
            self.has_longer_turn |= self._shows_firmware_2(number)
        place = self._place + 1 if number == self._number else 0
        moved = self._first(number) + place - self._first(self._number) - self._place
        self._count += moved % (self._numbering.wrap + self.has_longer_turn)
        self._number, self._place = number, place
        return self._count, place

    def _shows_firmware_2(self, number: int) -> bool:
        """Firmware 2 sends packet 0 with a single sample, and then 1 to 100 or 101 to 200.

        Firmware 3 counts 0 to 99, or 100 to 199.
        """
        crosses_100 = self._number >= 0 and (number < 100) != (self._number < 100)
        return crosses_100 or number == 200 or (self._number, self._place) == (0, 0)

    def _first(self, number: int) -> int:
        """Where in the turn this packet's first sample lies."""
        if self.has_longer_turn:
            return (number - 1) % 100 * 2 + 1 if number else 0
        return number // self._numbering.step * self._numbering.per_packet
