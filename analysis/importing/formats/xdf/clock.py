"""The times of an XDF file's EEG, kept on disk, and markers' places among them."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np

from analysis.computing.arrays import Floats
from analysis.importing.decoding.clock import Breaks
from analysis.importing.source import read_frames

_KNOT_S = 2.0
_LINE_S = 5.0


class Stamps:
    """The EEG's timestamps. pyxdf corrects the clock of a few, and the rest are interpolated."""

    def __init__(self, file: Path) -> None:
        self.count = 0
        self._read = read_frames(file, "<f8", 1, [0])
        self._latest_s = np.nan
        self._knots: list[int] = []
        self._raw_s: list[float] = []
        self._places, self._shifts_s = np.zeros(1), np.zeros(1)

    def thinned(self, stamps_s: Floats) -> Floats:
        """Pick timestamps for pyxdf: two neighbours every few seconds, and around any jump."""
        joined_s = np.append(self._latest_s, stamps_s)
        turns = np.flatnonzero(np.diff(joined_s // _KNOT_S) != 0)
        kept = np.union1d(turns, turns + 1)
        kept = kept[np.isfinite(joined_s[kept])]
        self._knots += (kept + self.count - 1).tolist()
        self._raw_s += joined_s[kept].tolist()
        self.count, self._latest_s = self.count + stamps_s.size, joined_s[-1]
        return np.asarray(joined_s[kept])

    def follow(self, moved_s: Floats) -> None:
        """Take on pyxdf's clock correction. `moved_s` are the corrected times from `thinned`."""
        self._places = np.array(self._knots[: moved_s.size], dtype=np.float64)
        self._shifts_s = moved_s - self._raw_s[: moved_s.size]

    def read(self, start: int, stop: int) -> Floats:
        shifts_s = np.interp(np.arange(start, stop), self._places, self._shifts_s)
        stamps_s = self._read(start, stop)[0] + shifts_s
        if not np.isfinite(stamps_s).all():
            raise ValueError("A sample has no time.")
        return np.asarray(stamps_s)


def eeg_clock(stamps: Stamps, breaks: Breaks, sfreq: float) -> Callable[[float], float]:
    """A function from a time on the recorder's clock to seconds into the run.

    A line is fitted to every few seconds, which smooths jitter and still follows a drifting rate.
    Samples that waited in a backlog are left out of it.
    """
    bounds, gaps = [], breaks.pauses
    late = np.array([(one.start, one.stop) for one in breaks.late]).reshape(-1, 2)
    for start, stop in pairwise([0, *sorted({*gaps, *breaks.joins}), stamps.count]):
        n_lines = max(1, round((stop - start) / sfreq / _LINE_S))
        bounds += np.linspace(start, stop, n_lines + 1).astype(int)[:-1].tolist()
    times_s: list[float] = []
    places, n_lost = [], 0
    for start, stop in pairwise([*bounds, stamps.count]):
        n_lost += gaps.get(start, 0)
        on_time = np.ones(stop - start, bool)
        for first, last in late[(late[:, 0] < stop) & (late[:, 1] > start)] - start:
            on_time[max(0, first) : last] = False
        if times_s and on_time.sum() < min(on_time.size, sfreq):
            continue
        kept = np.flatnonzero(on_time)
        ends, stamps_s = kept[[0, -1]], stamps.read(start, stop)[kept]
        line = np.polyfit(kept, stamps_s - stamps_s[0], 1) if kept.size > 1 else [0, 0]
        times_s += (stamps_s[0] + np.polyval(line, ends)).tolist()
        places += (start + n_lost + ends).tolist()
    knots_s, onsets_s = np.maximum.accumulate(times_s), np.array(places) / sfreq

    def onset_of(stamp_s: float) -> float:
        beyond_s = stamp_s - np.clip(stamp_s, knots_s[0], knots_s[-1])
        return float(np.interp(stamp_s, knots_s, onsets_s) + beyond_s)

    return onset_of
