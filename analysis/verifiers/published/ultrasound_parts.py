"""The ultrasound paper's kinds of feature.

Each gives `width` values for each window and channel. Verifiers that share one share its cached
values.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np

from analysis.computing.arrays import Floats
from analysis.features.spectra import partition_means
from analysis.signals import filters
from analysis.signals.sections import sosfiltfilt

SFREQ = 128.0

Measure = Callable[[Floats], Floats]  # along the last axis


@dataclass
class Windows:
    microvolts: Floats  # at 128 Hz, of shape (n_windows, n_channels, n_times)

    def __post_init__(self) -> None:
        # Several kinds use the same bands. It is no field, as those make the key of the cache.
        self.band = cache(
            partial(filters.butterworth, self.microvolts, SFREQ, sosfiltfilt=sosfiltfilt)
        )


@dataclass(frozen=True)
class LogSpectrum:
    low_hz: float
    high_hz: float
    width: int

    def __call__(self, windows: Windows) -> Floats:
        return partition_means(windows.microvolts, SFREQ, self.low_hz, self.high_hz, self.width)


@dataclass(frozen=True)
class Whole:
    measures: tuple[Measure, ...]

    @property
    def width(self) -> int:
        return len(self.measures)

    def __call__(self, windows: Windows) -> Floats:
        return np.stack([_apply(measure, windows.microvolts) for measure in self.measures], axis=-1)


@dataclass(frozen=True)
class InSegments:
    measure: Measure
    width: int

    def __call__(self, windows: Windows) -> Floats:
        whole = windows.microvolts
        size = whole.shape[2] // self.width
        segments = whole[..., : size * self.width].reshape(*whole.shape[:2], self.width, size)
        return _apply(self.measure, segments)


@dataclass(frozen=True)
class InBands:
    measure: Measure
    edges_hz: tuple[float, ...]

    @property
    def width(self) -> int:
        return len(self.edges_hz) - 1

    def __call__(self, windows: Windows) -> Floats:
        bands = (windows.band(*band) for band in pairwise(self.edges_hz))
        return np.stack([_apply(self.measure, band) for band in bands], axis=-1)


Part = LogSpectrum | Whole | InSegments | InBands


def _apply(measure: Measure, signals: Floats) -> Floats:
    """Apply a measure. It is NaN where undefined, and infinite entropy counts as the maximum."""
    most = np.log(max(1, signals.shape[-1] ** 2 / 2))
    return np.nan_to_num(measure(signals), nan=np.nan, posinf=most)
