"""A keyboard on which a simulated person answers prompts, and responds to every stimulus."""

from collections.abc import Collection

from drivers.clock import Clock
from drivers.keyboard import TypedLine
from drivers.simulated.person import Person

_READING_S, _REACTION_S = 1.5, 0.4


class SimulatedKeyboard:
    def __init__(self, clock: Clock, person: Person) -> None:
        self._clock, self._person = clock, person
        self._asked_s: float | None = None

    def open(self) -> None:
        self._asked_s = None

    def pressed(self, wanted: Collection[str]) -> str | None:
        if not (keys := [key for key in wanted if key != "escape" and "+" not in key]):
            self._asked_s = None
            return None
        self._asked_s = self._asked_s or self._clock.now()
        if self._clock.now() < self._asked_s + _READING_S:
            return None
        self._asked_s = None
        truthful = "y" if self._person.noticed_a_flash else "n"
        return truthful if truthful in keys and keys[0] in ("y", "n") else keys[0]

    def line(self) -> TypedLine | None:
        return None

    def expect_response(self) -> None:
        self._asked_s = self._clock.now() + _REACTION_S - _READING_S

    def close(self) -> None:
        self._asked_s = None
