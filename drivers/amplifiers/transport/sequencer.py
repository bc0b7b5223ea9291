"""Numbering the samples of a stream, so that lost ones leave a gap."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers.amplifiers.interface import Chunk, Flag

PAUSE_S = 0.25
_EARLY_S = 0.3


@dataclass(frozen=True)
class Packet:
    """Samples as they were received. A single value applies to every sample."""

    volts: NDArray[np.float64]  # (n_channels, n_samples)
    arrival_s: ArrayLike
    counter: ArrayLike | None = None
    triggers: ArrayLike = 0
    markers: ArrayLike = 0
    flags: ArrayLike = 0


class Sequencer:
    """Numbers samples by their counter, and flags where uncounted ones may have been lost."""

    def __init__(self, sfreq: float, wrap: int | None, pause_s: float = PAUSE_S) -> None:
        self._sfreq, self._wrap, self._pause_s = sfreq, wrap, pause_s
        self._index = -1
        self._count: int | None = None
        self._arrival_s = self._least_lag_s = np.inf
        self.reconnected = False

    def place(self, packet: Packet) -> Chunk:
        volts, n_samples = packet.volts, packet.volts.shape[1]
        arrival_s = np.full(n_samples, packet.arrival_s, np.float64)
        if not n_samples:
            return Chunk.of(volts, np.empty(0, np.int64), arrival_s)
        steps, flags = np.ones(n_samples, np.int64), np.full(n_samples, packet.flags, np.int64)
        waits_s = np.diff(arrival_s, prepend=self._arrival_s)
        flags[waits_s > self._pause_s + n_samples / self._sfreq] |= Flag.PAUSED
        if self._wrap and packet.counter is not None:
            steps = self._steps(np.asarray(packet.counter, np.int64), self._wrap, arrival_s)
        # A counter that wraps within a minute cannot count what was lost while reconnecting.
        if self.reconnected and (self._wrap or 0) < 60 * self._sfreq:
            steps[0] = 0
        flags[steps == 0] |= Flag.RESTARTED
        index = self._index + np.cumsum(np.maximum(steps, 1))
        self._index, self._arrival_s, self.reconnected = int(index[-1]), arrival_s[-1], False
        self._least_lag_s = min(self._least_lag_s, arrival_s[-1] - index[-1] / self._sfreq)
        if not (finite := np.isfinite(volts)).all():
            flags[~finite.all(axis=0)] |= Flag.INTERPOLATED
            volts = np.where(finite, volts, 0.0)
        return Chunk.of(
            volts, index, arrival_s, markers=packet.markers, triggers=packet.triggers, flags=flags
        )

    def _steps(
        self, counts: NDArray[np.int64], wrap: int, arrival_s: NDArray[np.float64]
    ) -> NDArray[np.int64]:
        """How far the counter moved; 0 where it must have restarted, or repeated itself."""
        last = counts[0] - 1 if self._count is None else self._count
        self._count = int(counts[-1])
        steps: NDArray[np.int64] = (np.diff(counts, prepend=last) - 1) % wrap + 1
        for at in np.flatnonzero(steps > 1):
            before = self._index + np.maximum(steps[:at], 1).sum()
            previous_s = arrival_s[at - 1] if at else self._arrival_s
            least_s = min(self._least_lag_s, previous_s - before / self._sfreq)
            # No sample can arrive before it was taken.
            if arrival_s[at] - (before + steps[at]) / self._sfreq < least_s - _EARLY_S:
                steps[at] = 0
        return steps
