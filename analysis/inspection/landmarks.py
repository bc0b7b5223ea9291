"""A quick search for recordings that may hold the same EEG. Only their samples can confirm it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import firwin
from scipy.spatial import KDTree

from analysis.computing.arrays import Floats, Ints
from analysis.signals import filters
from analysis.signals.eeg import Eeg

_BAND_HZ = (4, 20)  # clear of drift and hum
_FILTER_S = 0.5  # short, so that it matters little where a copy was cut
_APART_S = 0.25
_OFFSETS_S = np.linspace(-0.25, 0.25, 12)
# A shape matches one that is much nearer than any other of its own recording, since a rhythm
# repeats itself there too. The limits are distances between shapes of length 1.
_NEARER = 0.3
_REACH = (0.002, 0.1)
_MOST_MATCHES = 8
_MIN_LANDMARKS = 4
_MIN_SHARED_S = 1.5
_LONGEST_PAUSE_S = 4.0
_LONGEST_S = 30.0


@dataclass(frozen=True)
class Landmarks:
    """The signal's shape around its largest swings, which trimming and scaling leave alone."""

    shapes: Floats
    reach: Floats  # how near to each a match must be
    positions: Ints
    sfreq: float


@dataclass(frozen=True)
class Suspicion:
    """A stretch of one recording, and where it seems to stand again in another."""

    first: int
    second: int
    first_start_s: float
    second_start_s: float
    seconds: float


def find_landmarks(eeg: Eeg) -> Landmarks:
    live = eeg.volts[~np.isin(eeg.ch_names, eeg.flat_channels())]
    offsets = np.round(_OFFSETS_S * eeg.sfreq).astype(np.int64)
    shapes, positions = [np.empty((0, offsets.size))], [np.empty(0, dtype=np.int64)]
    if len(live) and eeg.sfreq > 2 * _BAND_HZ[1] and live.shape[1] > _MIN_SHARED_S * eeg.sfreq:
        # One channel survives a change of the others, and a difference survives a new reference.
        traces = np.array([live[0], live[-1] - live[len(live) // 3]])
        size = round(_FILTER_S * eeg.sfreq) | 1
        taps = firwin(size, _BAND_HZ, window="blackman", pass_zero=False, fs=eeg.sfreq)
        for trace in filters.apply_fir(traces, taps - taps.mean()):
            largest = maximum_filter1d(np.abs(trace), 2 * round(_APART_S * eeg.sfreq) + 1)
            peaks = np.flatnonzero((np.abs(trace) == largest) & (largest > 1e-3 * trace.std()))
            peaks = peaks[(peaks >= offsets[-1]) & (peaks < trace.size - offsets[-1])]
            around = trace[peaks[:, None] + offsets] / trace[peaks, None]
            shapes.append(around / np.linalg.norm(around, axis=1, keepdims=True))
            positions.append(peaks)
    every = np.vstack(shapes)
    nearest_own = KDTree(every).query(every, [2], distance_upper_bound=_REACH[1] / _NEARER)[0]
    reach = np.clip(_NEARER * nearest_own[:, 0], *_REACH)
    return Landmarks(every, reach, np.concatenate(positions), eeg.sfreq)


def suspect_copies(recordings: Sequence[Landmarks]) -> list[Suspicion]:
    """For each pair of recordings, the lag at which most landmarks match, if enough do."""
    shapes = np.vstack([one.shapes for one in recordings])
    reach = np.concatenate([one.reach for one in recordings])
    position = np.concatenate([one.positions for one in recordings])
    owner = np.repeat(np.arange(len(recordings)), [one.positions.size for one in recordings])
    distance, match = KDTree(shapes).query(shapes, _MOST_MATCHES, distance_upper_bound=_REACH[1])
    rows, ranks = np.nonzero(distance < reach[:, None])
    pairs = np.unique(np.sort([rows, match[rows, ranks]], axis=0), axis=1)
    found: dict[tuple[int, int], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for a, b in pairs[:, owner[pairs[0]] != owner[pairs[1]]].T:
        found[int(owner[a]), int(owner[b])][position[b] - position[a]].append(position[a])
    suspicions = []
    for (first, second), by_lag in sorted(found.items()):
        sfreq, lag = recordings[first].sfreq, max(by_lag, key=lambda lag: len(by_lag[lag]))
        at_s = _densest(np.unique(by_lag[lag]) / sfreq)
        enough = at_s.size >= _MIN_LANDMARKS and np.ptp(at_s) >= _MIN_SHARED_S
        if enough and sfreq == recordings[second].sfreq:
            suspicions.append(
                Suspicion(first, second, at_s[0], at_s[0] + lag / sfreq, np.ptp(at_s))
            )
    return suspicions


def _densest(times_s: Floats) -> Floats:
    """The longest run without a long pause: a copy may have been spliced into other EEG."""
    runs = np.split(times_s, 1 + np.flatnonzero(np.diff(times_s) > _LONGEST_PAUSE_S))
    longest = max(runs, key=len)
    return np.asarray(longest[longest <= longest[0] + _LONGEST_S])
