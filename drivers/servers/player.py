"""Playing stored EEG in real time, as an amplifier would send it, with optional faults."""

import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.amplifiers.tape import Tape

FaultKind = Literal["drop", "stall", "skip", "absurd", "split", "refuse"]

_PULSE_S = 0.02
_NAP_S = 0.05


class Fault(NamedTuple):
    """A fault, as in docs/amplifiers.md. `split` and `refuse` ignore the times."""

    kind: FaultKind
    at_s: float = 0.0
    seconds: float = 1.0


@dataclass(frozen=True)
class Block:
    first: int
    microvolts: NDArray[np.float64]  # (n_samples, n_channels)
    triggers: NDArray[np.int64]
    absurd: bool  # something impossible is to be sent before it


class Player:
    """Plays a tape in a loop from the first connection on, whether or not a client listens."""

    def __init__(self, tape: Tape, faults: Sequence[Fault] = (), drift_ppm: float = 0.0) -> None:
        self.tape, self._faults = tape, faults
        self.true_sfreq = tape.sfreq * (1 + drift_ppm * 1e-6)
        self.start_s: float | None = None  # the host time of sample 0
        self.stopped = threading.Event()
        self.is_behind = False  # whether the next block is already due
        self._pulses: list[tuple[int, int]] = []

    def has(self, kind: FaultKind) -> bool:
        return any(fault.kind == kind for fault in self._faults)

    def is_down(self) -> bool:
        return self.start_s is not None and bool(self._during("drop", self._now()))

    def pulse(self, code: int) -> None:
        """Raise the trigger inputs now."""
        self._pulses.append((self._now() + 1, code))

    def blocks(
        self, size: int, delay_s: float = 0.0, trigger_lead_s: float = 0.0
    ) -> Iterator[Block]:
        """Yield each block `delay_s` after its last sample, until the connection is to end."""
        first = 0 if self.start_s is None else self._now()
        start_s = self.start_s = self.start_s or time.perf_counter()
        while not self._during("drop", first):
            due_s = start_s + (first + size - 1) / self.true_sfreq + delay_s
            if stall := self._during("stall", first):
                due_s = max(due_s, start_s + stall.at_s + stall.seconds + delay_s)
            # On Windows, `stopped.wait` would end up to 15.6 ms early or late.
            while not self.stopped.is_set() and (left_s := due_s - time.perf_counter()) > 0:
                time.sleep(min(left_s, _NAP_S))
            if self.stopped.is_set():
                return
            self.is_behind = time.perf_counter() - due_s > size / self.true_sfreq
            if not self._during("skip", first):
                yield self._block(first, size, round(trigger_lead_s * self.true_sfreq))
            first += size

    def _block(self, first: int, size: int, lead: int) -> Block:
        tape, index = self.tape, first + np.arange(size)
        on_tape = index % tape.volts.shape[1]
        triggers = 0 * index if tape.triggers is None else tape.triggers[on_tape]
        for start, code in self._pulses[-8:]:
            since = index + lead - start
            triggers[(since >= 0) & (since < max(2, _PULSE_S * tape.sfreq))] = code
        absurd = bool(self._during("absurd", first))
        return Block(first, tape.volts[:, on_tape].T * 1e6, triggers, absurd)

    def _now(self) -> int:
        return int((time.perf_counter() - (self.start_s or time.perf_counter())) * self.true_sfreq)

    def _during(self, kind: FaultKind, sample: int) -> Fault | None:
        at_s = sample / self.tape.sfreq
        now = (one for one in self._faults if one.at_s <= at_s < one.at_s + one.seconds)
        return next((fault for fault in now if fault.kind == kind), None)
