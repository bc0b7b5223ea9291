"""The EEG in another program's file, as every reader gives it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from analysis.computing.arrays import Bools, Floats, Ints
from analysis.importing.decoding.channels import Choice
from analysis.signals.events import GAP, Event

BLOCK_VALUES = 2**20

# Called as (start, stop), it returns an array of shape (n_signals, n_samples).
Read = Callable[[int, int], Floats]


@dataclass(frozen=True, kw_only=True)
class Source:
    """An opened recording. It keeps none of the header's personal fields."""

    samples_file: Path  # a folder if no one file holds them
    sfreq: float
    n_stored: int
    channels: Choice
    read: Read  # the chosen channels' stored samples, each in its unit
    units: Sequence[str]  # empty where the file does not say
    events: Sequence[Event] = ()  # their onsets allow for the gaps
    gaps: Mapping[int, int] = field(default_factory=dict)  # sample: number lost just before it
    bad_channels: Sequence[str] = ()
    manufacturer: str | None = None
    mains_hz: int | None = None
    measured_sfreq: float | None = None

    @property
    def n_samples(self) -> int:
        return self.n_stored + sum(self.gaps.values())

    def gap_events(self) -> list[Event]:
        at, shifts = self._shifts
        return [
            Event((sample + int(shift)) / self.sfreq, self.gaps[sample] / self.sfreq, GAP)
            for sample, shift in zip(at.tolist(), shifts, strict=False)
        ]

    def in_gaps(self, start: int, stop: int) -> Bools:
        """Which of these samples were lost."""
        if not self.gaps:
            return np.zeros(stop - start, bool)
        at, shifts = self._shifts
        edges = np.column_stack([at + shifts[:-1], at + shifts[1:]]).ravel()
        return np.asarray(np.searchsorted(edges, np.arange(start, stop), side="right") % 2 == 1)

    def filled(self, start: int, stop: int) -> Floats:
        """Read samples with the gaps filled by the last value, which disturbs filters least."""
        if not self.gaps:
            return self.read(start, stop)
        at, shifts = self._shifts
        places = np.arange(start, stop)
        passed = np.searchsorted(at + shifts[1:], places, side="right")
        stored = np.minimum(places - shifts[passed], np.append(at, self.n_stored)[passed] - 1)
        return self.read(int(stored[0]), int(stored[-1]) + 1)[:, stored - stored[0]]

    @cached_property
    def _shifts(self) -> tuple[Ints, Ints]:
        return _shifts(self.gaps)


def after_gaps(events: Sequence[Event], gaps: Mapping[int, int], sfreq: float) -> list[Event]:
    """Events that were timed by counting stored samples, moved past the gaps before them."""
    at, shifts = _shifts(gaps)
    stored = np.round(np.array([event.onset for event in events]) * sfreq)
    delays_s = shifts[np.searchsorted(at, stored, side="right")] / sfreq
    return [
        replace(event, onset=event.onset + float(delay_s))
        for event, delay_s in zip(events, delays_s, strict=True)
    ]


def block_bounds(n_samples: int, n_signals: int) -> Iterator[tuple[int, int]]:
    size = max(1, BLOCK_VALUES // n_signals)
    return ((start, min(start + size, n_samples)) for start in range(0, n_samples, size))


def read_frames(
    file: Path, dtype: str, n_signals: int, rows: Sequence[int], offset: int = 0
) -> Read:
    """A reader for multiplexed files, which store all signals of one sample together."""

    def read(start: int, stop: int) -> Floats:
        parts = []
        for first, last in block_bounds(stop - start, n_signals):
            skipped = offset + (start + first) * n_signals * np.dtype(dtype).itemsize
            values = np.fromfile(file, dtype, (last - first) * n_signals, offset=skipped)
            parts.append(values.reshape(-1, n_signals).T[list(rows)])
        return np.hstack(parts, dtype=np.float64)

    return read


def read_series(file: Path, dtype: str, n_samples: int, rows: Sequence[int]) -> Read:
    """A reader for files that store one whole signal after another."""
    row_bytes = n_samples * np.dtype(dtype).itemsize
    each = [read_frames(file, dtype, 1, [0], row_bytes * row) for row in rows]
    return lambda start, stop: np.vstack([read(start, stop) for read in each])


def _shifts(gaps: Mapping[int, int]) -> tuple[Ints, Ints]:
    at = sorted(gaps)
    return np.array(at, dtype=np.int64), np.cumsum([0, *(gaps[sample] for sample in at)])
