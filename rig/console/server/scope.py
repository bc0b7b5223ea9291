"""The last seconds of an amplifier's samples."""

import numpy as np

from drivers.amplifiers.interface import Chunk, StreamInfo
from drivers.arrays import Floats

KEPT_S = 23.0  # the longest span on the page, and time for its filters to settle


class Scope:
    """A ring of samples by the amplifier's own index. Lost ones are NaN."""

    def __init__(self, stream: StreamInfo, mains_hz: int | None) -> None:
        self.stream, self.mains_hz = stream, mains_hz
        self.eeg_rows = [n for n, name in enumerate(stream.ch_names) if name not in stream.not_eeg]
        self._size = round(KEPT_S * stream.sfreq)
        # The last row is the mean of the EEG channels.
        self._ring = np.full((len(stream.ch_names) + 1, self._size), np.nan, np.float32)
        self._first = self.end = 0
        self.arrival_s: float | None = None  # of the newest sample

    @property
    def start(self) -> int:
        return max(self._first, self.end - self._size)

    def add(self, chunk: Chunk) -> None:
        if not chunk.index.size:
            return
        if self.arrival_s is None or chunk.index[0] < self.end:
            self._first = self.end = int(chunk.index[0])
        end = int(chunk.index[-1]) + 1
        self._ring[:, np.arange(max(self.end, end - self._size), end) % self._size] = np.nan
        kept = chunk.index >= end - self._size
        volts = np.vstack([chunk.volts, common_signal(chunk.volts[self.eeg_rows])])
        self._ring[:, chunk.index[kept] % self._size] = volts[:, kept]
        self.end, self.arrival_s = end, float(chunk.arrival_s[-1])

    def read(self, rows: list[int], start: int) -> Floats:
        """From `start` to the newest sample. Row -1 is the mean of the EEG channels."""
        before = max(0, self.start - start)
        first, n_samples = (start + before) % self._size, self.end - start - before
        wrapped = max(0, first + n_samples - self._size)
        parts = self._ring[rows, first : first + n_samples], self._ring[rows, :wrapped]
        return np.hstack([np.full((len(rows), before), np.nan), *parts])

    def recent(self, rows: list[int], seconds: float) -> Floats:
        """The samples that came in the last seconds, without those that were lost."""
        volts = self.read([*rows, -1], self.end - round(seconds * self.stream.sfreq))
        return np.asarray(volts[:-1, ~np.isnan(volts[-1])])

    def index_at(self, host_s: float) -> float:
        """Roughly which sample arrives at this time."""
        return self.end - 1 + (host_s - (self.arrival_s or host_s)) * self.stream.sfreq


def common_signal(volts: Floats) -> Floats:
    return np.asarray(np.where(np.isfinite(volts), volts, 0).mean(axis=0))
