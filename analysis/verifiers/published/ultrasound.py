"""What the verifiers of Nakanishi and Maruoka (2020) share, and the one that needs no SVM."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Self

import numpy as np
from scipy.signal import detrend

from analysis.computing.arrays import Floats
from analysis.computing.cache import NO_CACHE, Cache
from analysis.features.spectra import band_spectrum, logarithm
from analysis.matchers.contract import Matcher
from analysis.matchers.templates import NearestTemplate
from analysis.signals import filters
from analysis.signals.eeg import Eeg
from analysis.verifiers import papers
from analysis.verifiers.adapting import MIN_ENROLMENT_SAMPLES, choose_electrodes, largest_size
from analysis.verifiers.base import NO_FEATURES, Features, Published
from analysis.verifiers.parameters import Hertz, Names, Seconds
from analysis.verifiers.published.ultrasound_parts import SFREQ
from analysis.verifiers.sampling import Sampling, Stretch, onsets_of

_SHORTEST_S = 2.0  # that a presentation is cut to for the sake of having more
# The paper takes the response to outlast the sound by 100 s, so only a silence's end is without.
_QUIET_END_S = 30.0


class Ultrasound(Published):
    paper = papers.ULTRASOUND
    stimuli = (("personal", "unrelated", "common"), ("ultrasound",))

    control: Names = ("silence", "rest")
    window: Seconds = 30.0
    channels: Names = ()  # all

    @abstractmethod
    def measure(self, windows: Floats, cache: Cache) -> Floats:
        """From what `windows` gives to (n_windows, n_channels, n_features)."""

    def controls(self) -> dict[str, Sampling]:
        return {
            name: replace(sampling, last_s=_QUIET_END_S if name == "silence" else inf)
            for name, sampling in super().controls().items()
        }

    def adapt(
        self, ch_names: Sequence[str], enrolment: Sequence[Stretch], sampling: Sampling
    ) -> tuple[Self, list[str]]:
        channels, notes = choose_electrodes(self.channels, ch_names, f"{self.name}.channels=A,B")
        window = sampling.window_s or self._longest_window(enrolment, sampling)
        if not sampling.window_s and window < self.window:
            notes.append(
                f"A probe lasts {window:g} s, not {self.window:g}, so that it fits the "
                f"presentations and everyone has {MIN_ENROLMENT_SAMPLES} to enrol with."
            )
        return replace(self, channels=channels, window=window), notes

    def features(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features:
        if not (events := sampling.windows(eeg, self.window)):
            return NO_FEATURES
        eeg, onsets_s = eeg.pick(self.channels or eeg.ch_names), onsets_of(events)
        values = self.measure(self.windows(eeg, onsets_s), cache)
        return Features(values, events, eeg.usable(onsets_s, self.window))

    def windows(self, eeg: Eeg, onsets_s: Floats) -> Floats:
        """In µV at the paper's rate, each without its straight line."""
        return np.asarray(detrend(filters.resample(eeg, SFREQ).cut(onsets_s, self.window) * 1e6))

    def _probe(self) -> str:
        return (
            f"One probe is {self.window:g} s of EEG at 128 Hz, detrended, "
            f"from {len(self.channels) or 'all'} electrode{'s' * (len(self.channels) != 1)}."
        )

    def _longest_window(self, enrolment: Sequence[Stretch], sampling: Sampling) -> float:
        lengths_s = [e.duration for stretch in enrolment for e in sampling.select(stretch.events)]
        usual_s = round(float(np.median(lengths_s or [0])), 1)
        longest_s = min(self.window, usual_s if usual_s >= 1 else inf, sampling.room_s(enrolment))
        parts_s = (np.floor(longest_s / n * 4) / 4 for n in range(2, 16))
        sizes = [max(0.25, longest_s), *(float(s) for s in parts_s if s >= _SHORTEST_S)]
        enough = largest_size(sizes, enrolment, lambda one, s: len(sampling.windows(one, s)))
        return enough or sizes[-1]


class SpectrumEuclid(Ultrasound):
    """Each electrode's log spectrum, and its distance to a mean template (§3.3 and 4.1)."""

    name = "spectrum-euclid"
    figure = "EER 39–42%"

    low_hz: Hertz = 8.0
    high_hz: Hertz = 30.0
    log: bool = True

    def __post_init__(self) -> None:
        require_band(self.low_hz, self.high_hz)

    @property
    def resampling(self) -> papers.Halves:
        return papers.Halves(20)

    def measure(self, windows: Floats, cache: Cache) -> Floats:
        density = band_spectrum(windows, SFREQ, self.low_hz, self.high_hz)
        return logarithm(density) if self.log else density

    def matcher(self) -> Matcher:
        return NearestTemplate()

    def describe(self) -> str:
        return (
            f"{self._probe()} Each electrode's {'log ' * self.log}power spectrum in "
            f"{self.low_hz:g}–{self.high_hz:g} Hz is compared with the person's mean by Euclidean "
            "distance, and the distances are summed."
        )


def require_band(*edges_hz: float) -> None:
    if len(edges_hz) < 2 or np.diff(edges_hz).min() < 0.5:
        raise ValueError("A band's edges must rise by at least 0.5 Hz")
