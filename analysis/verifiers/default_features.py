"""The features of `default`. They stand apart, so that `verify` need not load scikit-learn."""

from dataclasses import replace

from analysis.computing.cache import NO_CACHE, Cache
from analysis.features.covariances import band_logarithms
from analysis.signals.eeg import Eeg
from analysis.verifiers.sampling import NO_FEATURES, Features, Sampling, onsets_of

DEFAULT = "default"


def default_features(
    eeg: Eeg, sampling: Sampling, window_s: float, cache: Cache = NO_CACHE
) -> Features:
    if not (events := sampling.windows(eeg, window_s)):
        return NO_FEATURES
    onsets_s = onsets_of(events)
    values = cache.call(band_logarithms, replace(eeg, events=()), onsets_s, window_s)
    return Features(values, events, eeg.usable(onsets_s, window_s))
