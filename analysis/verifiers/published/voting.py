"""The seven verifiers of Nakanishi and Maruoka (2020) in which an SVM for each electrode votes."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field

from analysis.computing.arrays import Floats
from analysis.computing.cache import Cache
from analysis.errors import CannotRunError
from analysis.features.nonlinear import embedding
from analysis.features.nonlinear.entropy import permutation_entropy, sample_entropy
from analysis.features.nonlinear.fractal import higuchi_dimension
from analysis.features.nonlinear.lyapunov import lyapunov_exponent
from analysis.matchers.contract import Matcher, Run
from analysis.matchers.examples import evenly
from analysis.matchers.grid_svm import N_CANDIDATES
from analysis.matchers.voting import Fusion, VotingSvms
from analysis.signals.montage import on_the_right
from analysis.verifiers.parameters import Few, Hertz, Listed, Positive
from analysis.verifiers.published.ultrasound import Ultrasound, require_band
from analysis.verifiers.published.ultrasound_parts import (
    InBands,
    InSegments,
    LogSpectrum,
    Measure,
    Part,
    Whole,
    Windows,
)
from analysis.verifiers.sampling import Sampling, Stretch, onsets_of

_EMBEDDING_SAMPLES = 12
_SIGNALS_TRIED = 16
_FUSIONS = {
    "vote": "The score is the number of SVMs that accept.",
    "score": "The score is the mean of the SVMs' standardised decisions.",
    "feature": "Here, though, all the components are joined for a single SVM.",
}


class Voting(Ultrasound):
    components: Few = 3
    fusion: Fusion = "vote"

    @abstractmethod
    def parts(self) -> dict[str, Part]:
        """Each kind of feature, under its description."""

    def adapt(
        self, ch_names: Sequence[str], enrolment: Sequence[Stretch], sampling: Sampling
    ) -> tuple[Self, list[str]]:
        adapted, notes = super().adapt(ch_names, enrolment, sampling)
        adapted, chosen = adapted._chosen_from(enrolment, sampling)
        windows = Windows(
            np.array(adapted._some_signals(enrolment, sampling, 1))[None, :_SIGNALS_TRIED]
        )
        nonlinear = (part for part in adapted.parts().values() if not isinstance(part, LogSpectrum))
        if any(np.isnan(part(windows)).mean() > 0.1 for part in nonlinear):
            chosen.append(
                f"In probes of {adapted.window:g} s a feature is often undefined, and counts as 0. "
                "Use longer probes, or fewer segments."
            )
        return adapted, notes + chosen

    def _chosen_from(
        self, enrolment: Sequence[Stretch], sampling: Sampling
    ) -> tuple[Self, list[str]]:
        """This verifier, with the settings that it chooses from the enrolment's signals."""
        return self, []

    def _some_signals(
        self, enrolment: Sequence[Stretch], sampling: Sampling, count: int
    ) -> list[Floats]:
        """Each channel of the first window of `count` recordings."""
        held = [stretch for stretch in enrolment if sampling.windows(stretch, self.window)]
        if not held:
            raise CannotRunError("Enrolment is shorter than one probe. Use a shorter --window.")
        signals: list[Floats] = []
        for index in evenly(np.arange(len(held)), count):
            first = onsets_of(sampling.windows(held[index], self.window)[:1])
            signals.extend(self.windows(held[index].load().pick(self.channels), first)[0])
        return signals

    def measure(self, windows: Floats, cache: Cache) -> Floats:
        shared = Windows(windows)
        parts = [cache.call(part, shared) for part in self.parts().values()]
        return np.nan_to_num(np.concatenate(parts, axis=2))

    def matcher(self) -> Matcher:
        widths = tuple(part.width for part in self.parts().values())
        right = tuple(self.channels.index(name) for name in on_the_right(self.channels))
        return VotingSvms(widths, self.components, self.fusion, right, self.random_state)

    def describe(self) -> str:
        return (
            f"{self._probe()} Each electrode gives {'; '.join(self.parts())}. PCA keeps at most "
            f"{self.components} standardised components of each kind. Each person has an SVM for "
            "each kind and electrode, trained on as many impostors' samples as their own. Its "
            f"kernel and cost are chosen from {N_CANDIDATES:,} candidates by cross-validation "
            f"within enrolment. {_FUSIONS[self.fusion]}"
        )


class WithLyapunov(Voting):
    """ "auto" chooses the delay or the dimension from enrolment, in the paper's way (§5.2)."""

    delay: Few | Literal["auto"] = 5
    dimension: Annotated[int, Field(ge=1, le=16)] | Literal["auto"] = 4
    steps: Annotated[int, Field(ge=2, le=1000)] = 20

    def _chosen_from(
        self, enrolment: Sequence[Stretch], sampling: Sampling
    ) -> tuple[Self, list[str]]:
        if "auto" not in (self.delay, self.dimension):
            return self, []
        delay, false_shares = self.choose_embedding(enrolment, sampling)
        delay = delay if self.delay == "auto" else self.delay
        enough = embedding.enough_dimensions(false_shares)
        dimension = enough if self.dimension == "auto" else self.dimension
        note = f"Enrolment gave a delay of {delay} and a dimension of {dimension}."
        return replace(self, delay=delay, dimension=dimension), [note]

    def choose_embedding(
        self, enrolment: Sequence[Stretch], sampling: Sampling, run: Run | None = None
    ) -> tuple[int, Floats]:
        """The mean first autocorrelation minimum, and the false neighbours by dimension."""
        signals = self._some_signals(enrolment, sampling, _EMBEDDING_SAMPLES)
        found = round(np.mean([embedding.first_autocorrelation_minimum(s) for s in signals]))
        delay = found if self.delay == "auto" else self.delay
        jobs = [partial(embedding.false_neighbours, signal, delay) for signal in signals]
        return found, np.mean(run(jobs) if run else [job() for job in jobs], axis=0)

    def _lyapunov(self) -> tuple[str, Measure]:
        settings = {"delay": self.delay, "dimension": self.dimension, "steps": self.steps}
        words = (
            "Rosenstein's Lyapunov exponent (delay {delay}, dimension {dimension}, {steps} steps)"
        )
        return words.format(**settings), partial(lyapunov_exponent, **settings)  # type: ignore[arg-type]


class WithSampleEntropy(Voting):
    sampen_order: Annotated[int, Field(ge=1, le=10)] = 2
    sampen_tolerance: Positive = 0.2

    def _sampen(self) -> tuple[str, Measure]:
        return (
            f"sample entropy (m = {self.sampen_order}, r = {self.sampen_tolerance:g} SD)",
            partial(sample_entropy, order=self.sampen_order, tolerance=self.sampen_tolerance),
        )


class WithPermutationEntropy(Voting):
    permen_order: Annotated[int, Field(ge=2, le=8)] = 3
    permen_delay: Few = 1

    def _permen(self) -> tuple[str, Measure]:
        return (
            f"permutation entropy (order {self.permen_order}, delay {self.permen_delay})",
            partial(permutation_entropy, order=self.permen_order, delay=self.permen_delay),
        )


def _rising(edges_hz: tuple[float, ...]) -> tuple[float, ...]:
    require_band(*edges_hz)
    return edges_hz


class WithBands(Voting):
    edges_hz: Annotated[tuple[Hertz, ...], Listed, AfterValidator(_rising)] = (
        0.4, 4.0, 8.0, 13.0, 20.0, 30.0, 43.0,
    )  # fmt: skip

    def _in_bands(self, words: str, measure: Measure) -> dict[str, Part]:
        edges = ", ".join(f"{hz:g}" for hz in self.edges_hz)
        return {f"{words} in the bands between {edges} Hz": InBands(measure, self.edges_hz)}


def _in_segments(words: str, measure: Measure, count: int) -> dict[str, Part]:
    return {f"{words} in {count} time segments": InSegments(measure, count)}


class SpectrumSvm(Voting):
    """40 means of the log spectrum, PCA, an SVM for each electrode, and a vote (§4.2 and 4.3)."""

    name = "spectrum-svm"
    figure = "EER 4.4% (26.2% per electrode)"

    low_hz: Hertz = 8.0
    high_hz: Hertz = 40.0
    partitions: Annotated[int, Field(ge=1, le=1000)] = 40

    def __post_init__(self) -> None:
        require_band(self.low_hz, self.high_hz)

    def parts(self) -> dict[str, Part]:
        words = (
            f"{self.partitions} means of its log spectrum in {self.low_hz:g}–{self.high_hz:g} Hz"
        )
        return {words: LogSpectrum(self.low_hz, self.high_hz, self.partitions)}


class NonlinearSvm(WithLyapunov, WithSampleEntropy, WithPermutationEntropy):
    """Lyapunov exponent, sample entropy and permutation entropy; SVMs and a vote (§6.1)."""

    name = "nonlinear-svm"
    figure = "EER 4.3%"

    measures: Annotated[
        tuple[Literal["lyapunov", "sampen", "permen", "fractal"], ...], Field(min_length=1), Listed
    ] = ("lyapunov", "sampen", "permen")

    def parts(self) -> dict[str, Part]:
        known = {
            "lyapunov": self._lyapunov(),
            "sampen": self._sampen(),
            "permen": self._permen(),
            "fractal": ("Higuchi's fractal dimension", higuchi_dimension),
        }
        words, measures = zip(*(known[name] for name in self.measures), strict=True)
        return {", ".join(words): Whole(measures)}


class LyapunovTimeSvm(WithLyapunov):
    """The Lyapunov exponent in 3 time segments; SVMs and a vote (§6.2, C1)."""

    name = "lyapunov-time-svm"
    figure = "EER 3.9%"

    segments: Few = 3

    def parts(self) -> dict[str, Part]:
        return _in_segments(*self._lyapunov(), self.segments)


class LyapunovBandSvm(WithLyapunov, WithBands):
    """The Lyapunov exponent in 6 bands; PCA, SVMs and a vote (§6.2, C2)."""

    name = "lyapunov-band-svm"
    figure = "EER 3.1%"

    def parts(self) -> dict[str, Part]:
        return self._in_bands(*self._lyapunov())


class SampenTimeSvm(WithSampleEntropy):
    """Sample entropy in 8 time segments; PCA, SVMs and a vote (§6.2, C3)."""

    name = "sampen-time-svm"
    figure = "EER 5.1%"

    segments: Few = 8

    def parts(self) -> dict[str, Part]:
        return _in_segments(*self._sampen(), self.segments)


class PermenBandSvm(WithPermutationEntropy, WithBands):
    """Permutation entropy in 6 bands; PCA, SVMs and a vote (§6.2, C4)."""

    name = "permen-band-svm"
    figure = "EER 4.3%"

    def parts(self) -> dict[str, Part]:
        return self._in_bands(*self._permen())


class VoteFusion(SpectrumSvm, LyapunovBandSvm, SampenTimeSvm, PermenBandSvm):
    """The spectrum, C2, C3 and C4 at every electrode: 56 votes on the paper's 14 (§6.3)."""

    name = "vote-fusion"
    figure = "EER 0%"

    def parts(self) -> dict[str, Part]:
        return (
            SpectrumSvm.parts(self)
            | LyapunovBandSvm.parts(self)
            | SampenTimeSvm.parts(self)
            | PermenBandSvm.parts(self)
        )
