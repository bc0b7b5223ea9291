"""The interface of a box that timestamps photodiode and microphone edges on its own clock."""

from typing import Literal, NamedTuple, Protocol

Line = Literal["light", "sound"]


class Edge(NamedTuple):
    line: Line
    rising: bool
    device_s: float


class Ping(NamedTuple):
    """The box's clock read `device_s` at some host time between the other two."""

    sent_s: float
    device_s: float
    arrival_s: float


class Sensor(Protocol):
    name: str
    resolution_s: float

    def open(self) -> None: ...

    def read(self) -> tuple[list[Edge], list[Ping]]:
        """What came since the last call. Never blocks, and raises if the box has failed."""

    def close(self) -> None: ...
