"""Verifiers whose probe is one window of EEG."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from analysis.computing.arrays import Floats
from analysis.computing.cache import NO_CACHE, Cache
from analysis.errors import StudyError
from analysis.matchers.linear import WhitenedCosine
from analysis.signals import filters
from analysis.signals.eeg import Eeg
from analysis.verifiers.base import NO_FEATURES, Features, Verifier
from analysis.verifiers.parameters import Seconds
from analysis.verifiers.sampling import Sampling, Stretch, onsets_of


class Windowed(Verifier):
    window: Seconds = 4.0

    def adapt(
        self, ch_names: Sequence[str], enrolment: Sequence[Stretch], sampling: Sampling
    ) -> tuple[Self, list[str]]:
        longest_s = max(stretch.stop_s - stretch.start_s for stretch in enrolment)
        if sampling.window_s or self.window <= longest_s:
            return replace(self, window=sampling.window_s or self.window), []
        usual_s = min(longest_s, sampling.room_s(enrolment))
        return replace(self, window=usual_s), [f"A probe lasts {usual_s:g} s, as none is longer."]


class WindowVerifier(Windowed):
    """The base class for a verifier of your own, which decides on each window of EEG.

    Give your subclass a `name` and a `measure` method, and a `matcher` method if you like. Its
    annotated class attributes become further parameters. Its features are not cached, since eegrig
    cannot tell when your code has changed.

    Parameters
    ----------
    window : float
        The length of a probe, in seconds.
    sfreq : float, optional
        The sample rate in Hz, if `fit` is given plain arrays.
    ch_names : sequence of str, optional
        The channels' names, if `fit` is given plain arrays.
    random_state : int
        The seed.
    """

    name = "custom"
    rate_hz: ClassVar[float] = 128.0

    @abstractmethod
    def measure(self, windows: Floats) -> Floats:
        """Compute the features of each window.

        Parameters
        ----------
        windows : ndarray of shape (n_windows, n_channels, n_times)
            Volts, resampled to the class's `rate_hz`.

        Returns
        -------
        ndarray
            A row for each window.
        """

    def matcher(self) -> Any:
        """Make the classifier that scores the features.

        Returns
        -------
        estimator
            A new scikit-learn classifier, with `decision_function` or `predict_proba`.
        """
        return make_pipeline(StandardScaler(), WhitenedCosine())

    def features(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features:
        if not (events := sampling.windows(eeg, self.window)):
            return NO_FEATURES
        windows = filters.resample(eeg, self.rate_hz).cut(onsets_of(events), self.window)
        values = np.asarray(self.measure(windows), dtype=np.float64)
        if values.shape[:1] != (len(events),):
            raise StudyError(
                f"{self.name} must measure one row for each window, not {values.shape}."
            )
        values = values.reshape(len(events), -1)
        usable = eeg.usable(onsets_of(events), self.window) & np.isfinite(values).all(axis=1)
        return Features(values, events, usable)

    def describe(self) -> str:
        return f"One probe is {self.window:g} s of EEG. {type(self).__doc__ or ''}".strip()
