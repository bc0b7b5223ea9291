"""The invisible-flash verifiers (Nakanishi and Hattori 2017; Kinjo and Nakanishi 2019)."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from analysis.computing.arrays import Bools, Floats
from analysis.computing.cache import NO_CACHE, Cache
from analysis.errors import CannotRunError
from analysis.features.spectra import BANDS_HZ, band_spectrum
from analysis.features.wavelets import scalogram
from analysis.matchers.contract import Matcher
from analysis.matchers.networks import NETWORK_REHEARSALS
from analysis.matchers.scalograms import ScalogramDistance, ScalogramModels
from analysis.matchers.templates import NearestTemplate
from analysis.signals import filters
from analysis.signals.eeg import Eeg
from analysis.signals.events import Event
from analysis.verifiers import papers
from analysis.verifiers.adapting import MIN_ENROLMENT_SAMPLES, choose_electrodes, largest_size
from analysis.verifiers.base import NO_FEATURES, Features, Published
from analysis.verifiers.parameters import Count, Layers, Positive
from analysis.verifiers.sampling import Sampling, Stretch, number_in, onsets_of

SFREQ = 128.0
HEADSET_HZ = (0.2, 43)  # the paper's own, without which drift alone would reject every cycle

Band = Literal["alpha", "low-beta", "high-beta", "gamma", "all"]


class Flash(Published):
    paper = papers.FLASH
    stimuli = (("flash",),)

    channel: str = "O1"
    band: Band = "alpha"
    contrast: Annotated[float, Field(ge=0, le=100)] = 5.0
    cycles: Count = 9
    cycle: Annotated[float, Field(ge=0.25, le=10)] = 1.0
    reject_uv: Positive = 100.0

    @abstractmethod
    def measure(self, eeg: Eeg, onsets_s: Floats, cache: Cache) -> Floats:
        """A row for each row of cycles' onsets, from one channel in µV."""

    @property
    def band_hz(self) -> tuple[int, int]:
        return BANDS_HZ.get(self.band, (8, 43))

    def aim(self, events: Sequence[Event], sampling: Sampling) -> Sampling:
        """Take the flashes of one contrast only, or visible ones could flatter the invisible."""
        sampling = super().aim(events, sampling)
        shown = {number_in(event, "contrast") for event in sampling.select(events)}
        if not (contrasts := sorted(contrast for contrast in shown if contrast is not None)):
            return sampling
        blank = self.contrast != 0
        nearest = min(contrasts, key=lambda c: (blank and c == 0, abs(c - self.contrast)))
        return replace(sampling, detail=("contrast", nearest))

    def controls(self) -> dict[str, Sampling]:
        blank = {"0% contrast": Sampling(events=("flash",), detail=("contrast", 0.0))}
        return (
            blank if self.contrast and self.control == Flash.control else {}
        ) | super().controls()

    def adapt(
        self, ch_names: Sequence[str], enrolment: Sequence[Stretch], sampling: Sampling
    ) -> tuple[Self, list[str]]:
        (channel,), notes = choose_electrodes(
            [self.channel], ch_names, f"{self.name}.channel=A", or_nearest=self.channel == "O1"
        )
        contrast = sampling.detail[1] if sampling.detail else self.contrast
        if contrast != self.contrast:
            notes.append(f"No flash has {self.contrast:g}% contrast, so {contrast:g}% is used.")
        cycle = max(0.25, min(self.cycle, sampling.window_s or self.cycle))
        adapted = replace(self, channel=channel, contrast=contrast, cycle=cycle)
        if sampling.window_s:
            return replace(adapted, cycles=int(sampling.window_s / cycle + 1e-6)), notes
        # Someone whose EEG is mostly noise does not shorten everybody's probes.
        clean = {id(one): adapted._cycles(one.load(), sampling)[2] for one in enrolment}
        counts = {key: max(flags.sum(), flags.size // 2) for key, flags in clean.items()}
        sizes = range(self.cycles, 0, -1)
        if not (cycles := largest_size(sizes, enrolment, lambda one, n: counts[id(one)] // n)):
            raise CannotRunError(
                f"Nobody has {MIN_ENROLMENT_SAMPLES} clean cycles of {cycle:g} s to enrol with. "
                "Record the invisible-flash protocol, or name other markers with --event."
            )
        if cycles < self.cycles:
            notes.append(
                f"A probe has {cycles} cycles, not {self.cycles}, so that everyone "
                f"has {MIN_ENROLMENT_SAMPLES} to enrol with."
            )
        return replace(adapted, cycles=cycles), notes

    def features(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features:
        """The features of each group of cycles. A group of noisy cycles is a refused probe."""
        filtered, events, clean = self._cycles(eeg, sampling)
        if len(events) < self.cycles:
            return NO_FEATURES
        kept, noisy = (self._grouped(np.flatnonzero(flags)) for flags in (clean, ~clean))
        groups = (
            np.vstack([kept, noisy]) if kept.size + noisy.size else np.arange(self.cycles)[None]
        )
        groups = groups[groups[:, 0].argsort()]
        values = self.measure(filtered, onsets_of(events)[groups], cache)
        return Features(
            values, [events[first] for first in groups[:, 0]], clean[groups].min(axis=1)
        )

    def _cycles(self, eeg: Eeg, sampling: Sampling) -> tuple[Eeg, list[Event], Bools]:
        """The channel in µV at the paper's rate, its cycles, and which of them are clean."""
        eeg = eeg.pick([self.channel])
        if not (events := sampling.windows(eeg, self.cycle)):
            return eeg, [], np.empty(0, dtype=bool)
        filtered = filters.band_pass(filters.resample(eeg, SFREQ), *HEADSET_HZ)
        filtered, onsets_s = replace(filtered, volts=filtered.volts * 1e6), onsets_of(events)
        calm = np.abs(filtered.cut(onsets_s, self.cycle)).max(axis=(1, 2)) <= self.reject_uv
        return filtered, events, calm & eeg.usable(onsets_s, self.cycle)

    def _grouped(self, rows: np.ndarray) -> np.ndarray:
        return rows[: rows.size // self.cycles * self.cycles].reshape(-1, self.cycles)

    def _probe(self) -> str:
        return (
            f"One probe is {self.cycles} cycle{'s' * (self.cycles > 1)} of {self.cycle:g} s at "
            f"{self.channel}, at 128 Hz in 0.2–43 Hz, that stay within ±{self.reject_uv:g} µV."
        )


class BandpowerEuclid(Flash):
    """One band's spectrum of 9 clean cycles, and its distance to a mean template (§II)."""

    name = "bandpower-euclid"
    figure = "EER about 40%"

    def measure(self, eeg: Eeg, onsets_s: Floats, cache: Cache) -> Floats:
        joined = eeg.cut(onsets_s.ravel(), self.cycle).reshape(len(onsets_s), 1, -1)
        return band_spectrum(joined, SFREQ, *self.band_hz)

    def matcher(self) -> Matcher:
        return NearestTemplate()

    def describe(self) -> str:
        return (
            f"{self._probe()} They are joined, and their power spectrum in {self.band_hz[0]}–"
            f"{self.band_hz[1]} Hz is compared with the person's mean by Euclidean distance."
        )


class ScalogramEuclid(Flash):
    """The cycles' mean scalogram, aligned cyclically, and its distance to a template (§III)."""

    name = "scalogram-euclid"
    figure = "EER 9.4% at O1"

    regions: Annotated[int, Field(ge=1, le=1280)] = 16
    align: bool = True
    wavelet_cycles: Annotated[float, Field(ge=2, le=20)] = 6.0

    def measure(self, eeg: Eeg, onsets_s: Floats, cache: Cache) -> Floats:
        hz = np.arange(*self.band_hz, dtype=np.float64)
        return cache.call(_mean_scalograms, eeg, onsets_s, self.cycle, hz, self.wavelet_cycles)

    def matcher(self) -> Matcher:
        return ScalogramDistance(self.regions, self.align)

    def describe(self) -> str:
        timing = (
            "shifted cyclically to fit the person's template" if self.align else "left in place"
        )
        return (
            f"{self._probe()} Their mean scalogram (complex Morlet of {self.wavelet_cycles:g} "
            f"cycles, each hertz in {self.band_hz[0]}–{self.band_hz[1]}) is {timing}, averaged "
            f"in {self.regions} time regions, and {self._decision()}."
        )

    def _decision(self) -> str:
        return "compared with that person's mean by Euclidean distance"


class ScalogramSvm(ScalogramEuclid):
    """The same scalogram, and an SVM chosen by grid search (§IV A)."""

    name = "scalogram-svm"
    figure = "EER 11.2% at O2 (14.1% at O1)"

    def matcher(self) -> Matcher:
        return ScalogramModels(self.regions, self.align, random_state=self.random_state)

    def _decision(self) -> str:
        return "standardised for that person's SVM, which is chosen by grid search within enrolment"


class ScalogramNn(ScalogramEuclid):
    """The same scalogram, and one small network (§IV B)."""

    name = "scalogram-nn"
    figure = "EER 12.1%"
    n_rehearsals = NETWORK_REHEARSALS

    networks: Annotated[int, Field(ge=1, le=1000)] = 1
    hidden: Layers = (10,)
    epochs: Count = 200

    def matcher(self) -> Matcher:
        return ScalogramModels(
            self.regions, self.align, self.networks, self.hidden, self.epochs, self.random_state
        )

    def _decision(self) -> str:
        which = "network" if self.networks == 1 else f"{self.networks} networks, whose mean counts"
        return (
            f"standardised for that person's {which} ({'-'.join(map(str, self.hidden))} hidden "
            f"tanh units, {self.epochs} epochs of gradient descent with momentum and adaptive rate)"
        )


class ScalogramNnEnsemble(ScalogramNn):
    """The same scalogram, and the mean of 30 networks (§IV B)."""

    name = "scalogram-nn-ensemble"
    figure = "EER 8.1% at O1"

    networks: Annotated[int, Field(ge=1, le=1000)] = 30


def _mean_scalograms(
    eeg: Eeg, onsets_s: Floats, seconds: float, hz: Floats, n_cycles: float
) -> Floats:
    """Each group's mean scalogram. The stretch is transformed whole, to avoid edge effects."""
    power = replace(eeg, volts=scalogram(eeg.volts[0], SFREQ, hz, n_cycles))
    return np.array([power.cut(group, seconds).mean(axis=0) for group in onsets_s])
