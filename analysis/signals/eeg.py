"""A stretch of EEG in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.computing.arrays import Bools, Floats, Ints
from analysis.signals.events import JOIN, Event

# Far below any electrode's own noise.
FLAT_VOLTS = 0.05e-6
MAX_LOST_FRACTION = 0.25


@dataclass(frozen=True)
class Eeg:
    volts: Floats  # (n_channels, n_samples)
    sfreq: float
    ch_names: tuple[str, ...]
    start_s: float = 0.0  # where it begins in its recording; event onsets count from there too
    events: tuple[Event, ...] = ()
    mains_hz: float | None = None

    @property
    def stop_s(self) -> float:
        return self.start_s + int(self.volts.shape[1]) / self.sfreq

    def pick(self, ch_names: Sequence[str]) -> "Eeg":
        if tuple(ch_names) == self.ch_names and self.volts.flags.c_contiguous:
            return self
        rows = [self.ch_names.index(name) for name in ch_names]
        return replace(self, volts=self.volts[rows], ch_names=tuple(ch_names))

    def cut(self, onsets_s: Floats, seconds: float) -> Floats:
        """Epochs of shape (n_onsets, n_channels, n_times)."""
        return self.volts[:, self.places(onsets_s, seconds)].transpose(1, 0, 2)

    def holds(self, onsets_s: Floats, seconds: float) -> Bools:
        """Which epochs lie wholly inside."""
        slack_s = 0.5 / self.sfreq
        return (onsets_s >= self.start_s - slack_s) & (onsets_s + seconds <= self.stop_s + slack_s)

    def usable(self, onsets_s: Floats, seconds: float) -> Bools:
        """Which epochs have most of their samples, signal on most channels, and no join."""
        places = self.places(onsets_s, seconds)
        lost = self.lost()[places].mean(axis=1)
        # Two samples that lie this far apart prove a signal, which spares most epochs the rest.
        glimpse = np.ptp(self.volts.take(places[:, :: -(-places.shape[1] // 4)].T, axis=1), axis=1)
        flat = (~(glimpse > 2 * FLAT_VOLTS * np.sqrt(places.shape[1]))).mean(axis=0)
        for row in np.flatnonzero(flat > 0.5):
            flat[row] = (self.volts.take(places[row], axis=1).std(axis=1) < FLAT_VOLTS).mean()
        return np.asarray(
            (lost <= MAX_LOST_FRACTION) & (flat <= 0.5) & self._whole(places[:, [0, -1]])
        )

    def lost(self) -> Bools:
        """Which samples lie in a gap, or in any stretch marked bad."""
        lost = np.zeros(self.volts.shape[1], dtype=bool)
        for event in self.events:
            if event.marks_bad_signal:
                first = round((event.onset - self.start_s) * self.sfreq)
                lost[max(0, first) : max(0, first + round(event.duration * self.sfreq))] = True
        return lost

    def flat_channels(self) -> list[str]:
        """Channels that stand still, at zero or at a rail, in most seconds."""
        flat = np.median(self._spreads, axis=0) < FLAT_VOLTS
        return [name for name, is_flat in zip(self.ch_names, flat, strict=True) if is_flat]

    def with_flat_marked(self, share: float) -> "Eeg":
        """Each second in which more than this share of the channels stand still counts as lost."""
        flat = (self._spreads < FLAT_VOLTS).mean(axis=1) > share
        step_s = (self.stop_s - self.start_s) / flat.size
        marks = (Event(self.start_s + n * step_s, step_s, "BAD_flat") for n in np.flatnonzero(flat))
        return replace(self, events=(*self.events, *marks))

    def _whole(self, ends: Ints) -> Bools:
        joins_s = np.sort([event.onset for event in self.events if event.trial_type == JOIN])
        joins = np.round((joins_s - self.start_s) * self.sfreq)
        return np.asarray(np.ptp(np.searchsorted(joins, ends, side="right"), axis=1) == 0)

    @cached_property
    def _spreads(self) -> Floats:
        """Each second's standard deviation on each channel."""
        n_seconds = max(1, int(self.stop_s - self.start_s))
        return np.array(
            [part.std(axis=1) for part in np.array_split(self.volts, n_seconds, axis=1)]
        )

    def places(self, onsets_s: Floats, seconds: float) -> Ints:
        """The columns of `volts` that each epoch takes."""
        first = np.round((onsets_s - self.start_s) * self.sfreq).astype(np.int64)
        samples = first[:, None] + np.arange(max(1, round(seconds * self.sfreq)))
        # Rounding, or resampling, can put an epoch's end a sample past the last.
        return np.asarray(np.clip(samples, 0, self.volts.shape[1] - 1))
