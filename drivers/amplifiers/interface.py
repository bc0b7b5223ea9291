"""The interface that every amplifier driver implements, modelled on BrainFlow's BoardShim."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntFlag
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel

from drivers.errors import DeviceError

TRIGGER_CHANNEL = "Status"  # the name under which the trigger inputs are stored
FOREIGN_MARKER = 2**31  # added to the code of a marker that another program inserted


class StreamInfo(BaseModel, frozen=True):
    device: str
    manufacturer: str | None = None
    sfreq: float  # nominal
    ch_names: tuple[str, ...]
    origin: Literal["live", "replayed", "simulated"]
    available_s: float | None = None  # how long a stream that will end can last
    counter_wrap: int | None = None  # None if its samples are not counted
    not_eeg: tuple[str, ...] = ()  # those of `ch_names` that are not EEG
    unreferenced: bool = False
    has_triggers: bool = False
    one_trigger_input: bool = False  # so that every code reads as 1
    delay_s: float | None = None  # from the scalp to `Chunk.arrival_s`, if its maker states it
    delay_error_s: float = 0.0
    trigger_lead_s: float = 0.0  # by how much the trigger inputs run ahead of the EEG
    doubts: tuple[str, ...] = ()  # what its driver had to assume, each with the remedy


@dataclass(frozen=True)
class Health:
    problem: str | None = None  # why nothing arrives
    poor_contact: tuple[str, ...] = ()

    @property
    def why_silent(self) -> str:
        return self.problem or "Check its power and its connection."


class Flag(IntFlag):
    """What an amplifier says of one sample."""

    PAUSED = 1  # nothing came for a while before it
    INTERPOLATED = 2
    REFERENCE_OFF = 4
    BATTERY_LOW = 8
    RESTARTED = 16  # no counter links it to the sample before
    BREAK = PAUSED | RESTARTED


@dataclass(frozen=True)
class Chunk:
    """The samples that came since the last call; there may be none."""

    volts: NDArray[np.float64]  # (n_channels, n_samples)
    index: NDArray[np.int64]  # place in the stream; it skips where samples were lost
    arrival_s: NDArray[np.float64]  # host time by which each sample had arrived
    markers: NDArray[np.int64]  # the code of `insert_marker`, or 0
    triggers: NDArray[np.int64]  # the state of the trigger inputs, input 1 in the lowest bit
    flags: NDArray[np.int64]  # of `Flag`

    @classmethod
    def of(
        cls,
        volts: NDArray[np.float64],
        index: NDArray[np.int64],
        arrival_s: ArrayLike,
        *,
        markers: ArrayLike = 0,
        triggers: ArrayLike = 0,
        flags: ArrayLike = 0,
    ) -> "Chunk":
        """Build a chunk. A single value is repeated for every sample."""
        counts = (np.full(index.size, column, np.int64) for column in (markers, triggers, flags))
        return cls(volts, index, np.full(index.size, arrival_s, np.float64), *counts)

    @classmethod
    def joined(cls, chunks: Sequence["Chunk"], n_channels: int) -> "Chunk":
        parts = [cls.of(np.empty((n_channels, 0)), np.empty(0, np.int64), 0), *chunks]
        columns = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*(np.concatenate(column, axis=-1) for column in columns))


class Amplifier(ABC):
    """Call `prepare`, `start`, then `get_data` and `insert_marker`, then `stop` and `release`.

    A driver implements the underscored methods. `get_data` and `insert_marker` may be called
    from two threads.
    """

    _state: Literal["released", "prepared", "streaming", "stopped"] = "released"

    def prepare(self) -> StreamInfo:
        self._require("released", call_first="release")
        info = self._prepare()
        self._state = "prepared"
        return info

    def start(self) -> None:
        self._require("prepared", call_first="prepare")
        self._start()
        self._state = "streaming"

    def get_data(self) -> Chunk:
        """The samples since the last call, without blocking. After `stop`, what is left."""
        self._require("streaming", "stopped", call_first="start")
        return self._get_data()

    def insert_marker(self, code: int) -> None:
        """Tag the next sample to arrive."""
        self._require("streaming", call_first="start")
        if code < 1:
            raise DeviceError(f"A marker's code must be 1 or more, not {code}.")
        self._insert_marker(code)

    def health(self) -> Health:
        return Health()

    def stop(self) -> None:
        if self._state == "streaming":
            self._state = "stopped"
            self._stop()

    def release(self) -> None:
        try:
            self.stop()
        finally:
            if self._state != "released":
                self._state = "released"
                self._release()

    def _require(self, *states: str, call_first: str) -> None:
        if self._state not in states:
            raise DeviceError(f"The amplifier is {self._state}. Call {call_first}() first.")

    @abstractmethod
    def _prepare(self) -> StreamInfo: ...

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _get_data(self) -> Chunk: ...

    @abstractmethod
    def _insert_marker(self, code: int) -> None: ...

    @abstractmethod
    def _stop(self) -> None: ...

    @abstractmethod
    def _release(self) -> None: ...
