"""Our own verifier."""

from analysis.computing.cache import NO_CACHE, Cache
from analysis.features.covariances import BANDS_HZ
from analysis.matchers.contract import Matcher
from analysis.matchers.covariances.matcher import CovarianceMatcher
from analysis.signals.eeg import Eeg
from analysis.verifiers.base import Features
from analysis.verifiers.default_features import DEFAULT, default_features
from analysis.verifiers.sampling import Sampling
from analysis.verifiers.windowed import Windowed


class Default(Windowed):
    """Band covariances, matched by cosine in spite of bad electrodes. Needs no stimulus."""

    name = DEFAULT

    def features(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features:
        return default_features(eeg, sampling, self.window, cache)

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
