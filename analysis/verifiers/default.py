"""Our own verifier."""

import numpy as np

from analysis.computing.arrays import Floats
from analysis.computing.cache import NO_CACHE, Cache
from analysis.features.covariances import calm_covariances
from analysis.matchers.contract import Matcher
from analysis.matchers.covariances import CovarianceMatcher
from analysis.signals import filters
from analysis.signals.eeg import Eeg
from analysis.verifiers.base import NO_FEATURES, Features
from analysis.verifiers.sampling import Sampling, onsets_of
from analysis.verifiers.windowed import Windowed

# The last lies between the two mains frequencies: hum tells of the room, not the person.
BANDS_HZ = ((1, 4), (4, 8), (8, 13), (13, 20), (20, 30), (30, 45), (52, 58))
_SFREQ = 128.0


class Default(Windowed):
    """Band covariances, matched by cosine in spite of bad electrodes. Needs no stimulus."""

    name = "default"

    def features(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features:
        if not (events := sampling.windows(eeg, self.window)):
            return NO_FEATURES
        onsets_s = onsets_of(events)
        covariances = cache.call(_band_covariances, eeg, onsets_s, self.window)
        return Features(covariances, events, eeg.usable(onsets_s, self.window))

    def matcher(self) -> Matcher:
        return CovarianceMatcher()

    def describe(self) -> str:
        bands = ", ".join(f"{low}–{high}" for low, high in BANDS_HZ)
        return (
            f"One probe is {self.window:g} s of EEG. Its channel covariances in "
            f"{bands} Hz give little weight to loud moments, and a swamped "
            "or dead channel is interpolated. Their matrix logarithms are whitened by the shrunk "
            "within-person covariance, to which simulated electrode and reference noise is added, "
            "and compared band by band, by cosine, with each person's mean and nearest samples. "
            "Scores are divided by that person's own mean cosine in enrolment."
        )


def _band_covariances(eeg: Eeg, onsets_s: Floats, seconds: float) -> Floats:
    """In µV², of shape (n_windows, n_bands, n_channels, n_channels)."""
    clean = filters.resample(filters.remove_mains(eeg), _SFREQ)
    bands = (filters.band_pass(clean, *band) for band in BANDS_HZ)
    found = [calm_covariances(band.cut(onsets_s, seconds) * 1e6, _SFREQ) for band in bands]
    return np.stack(found, axis=1)
