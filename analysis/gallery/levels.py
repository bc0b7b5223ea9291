"""Whether a signal is like EEG at all. A matcher alone can give noise a high score."""

from collections.abc import Collection, Sequence

import numpy as np

from analysis.computing.arrays import Floats
from analysis.features.spectra import welch
from analysis.signals.eeg import Eeg
from analysis.verifiers.sampling import tile

WINDOW_S = 4.0

Bounds = tuple[tuple[float, ...], tuple[float, ...]]  # the lowest and the highest of each level

_BANDS_HZ = ((1, 4), (4, 13), (13, 30))
_MARGINS = np.array([1.0, 1.0, 1.0, 0.3])  # tenfold in each band's power, and twofold in their fall


def measure_levels(eeg: Eeg) -> Floats:
    """For each usable window, the median channel's log10 µV²/Hz by band, and how far it falls."""
    seconds = min(WINDOW_S, eeg.stop_s - eeg.start_s)
    onsets_s = np.array(tile(eeg.start_s, eeg.stop_s, seconds))
    if not (onsets_s := onsets_s[eeg.usable(onsets_s, seconds)]).size or seconds < 1:
        return np.empty((0, _MARGINS.size))
    microvolts = eeg.cut(onsets_s, seconds) * 1e6
    hz, density = welch(microvolts, eeg.sfreq, int(eeg.sfreq), _BANDS_HZ[-1][1])
    bands = [density[..., (hz >= low) & (hz < high)].mean(axis=2) for low, high in _BANDS_HZ]
    levels = np.log10(np.median(bands, axis=2) + 1e-12)
    return np.column_stack([*levels, levels[0] - levels[-1]])


def bounds_of(levels: Sequence[Floats]) -> Bounds:
    low, high = np.percentile(np.vstack(levels), [5, 95], axis=0).round(3).tolist()
    return tuple(low), tuple(high)


def is_within(eeg: Eeg, people: Collection[Bounds]) -> bool:
    """Whether a signal's levels are like the enrolled EEG's. One too short to judge passes."""
    if not people or not (levels := measure_levels(eeg)).size:
        return True
    bounds, typical = np.array(list(people)), np.median(levels, axis=0)
    low, high = bounds[:, 0].min(axis=0) - _MARGINS, bounds[:, 1].max(axis=0) + _MARGINS
    return bool((typical >= low).all() and (typical[:-1] <= high[:-1]).all())
