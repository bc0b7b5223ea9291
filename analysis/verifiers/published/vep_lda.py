"""The checkerboard verifier of Power, Lalor and Reilly (2006)."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Annotated, Self, cast

import numpy as np
from pydantic import Field, PositiveInt

from analysis.computing.arrays import Bools, Floats
from analysis.computing.cache import NO_CACHE, Cache
from analysis.errors import CannotRunError
from analysis.features import vep
from analysis.matchers.contract import Matcher
from analysis.matchers.linear import OpenSetLda
from analysis.matchers.standardised import Standardised
from analysis.signals import filters
from analysis.signals.eeg import FLAT_VOLTS, Eeg
from analysis.signals.events import Event
from analysis.verifiers import papers
from analysis.verifiers.adapting import MIN_ENROLMENT_SAMPLES, choose_electrodes, largest_size
from analysis.verifiers.base import NO_FEATURES, Features, Published
from analysis.verifiers.parameters import Listed, Names
from analysis.verifiers.sampling import Sampling, Stretch, onsets_of

_WORDS = {"alpha": "α ratio", "beta": "β ratio"}


class VepLda(Published):
    """P100, N75 and β ratio of the averaged checkerboard response, then LDA (Power 2006)."""

    name = "vep-lda"
    paper = papers.CHECKERBOARD
    figure = "86.5% identified"
    stimuli = (("reversal",),)

    channels: Names = ("Oz", "O1", "O2")
    average: PositiveInt = 60
    epoch: Annotated[float, Field(ge=0.2, le=10)] = 0.5
    measures: Annotated[tuple[vep.Measure, ...], Field(min_length=1), Listed] = (
        "P100",
        "N75",
        "beta",
    )

    def suits(self, trial_types: Collection[str], sampling: Sampling) -> bool:
        """Whether the study has any marker, since every marker has an average response."""
        return bool(sampling.events) or super().suits(trial_types, sampling)

    def adapt(
        self, ch_names: Sequence[str], enrolment: Sequence[Stretch], sampling: Sampling
    ) -> tuple[Self, list[str]]:
        own, setting = self.channels == VepLda.channels, f"{self.name}.channels=A,B"
        channels, notes = choose_electrodes(self.channels, ch_names, setting, or_nearest=own)
        counts = {id(stretch): len(self._trials(stretch, sampling)) for stretch in enrolment}
        sizes = range(min(self.average, max(counts.values())), 0, -1)
        if not (average := largest_size(sizes, enrolment, lambda one, n: counts[id(one)] // n)):
            raise CannotRunError(
                f"Nobody has {MIN_ENROLMENT_SAMPLES} reversals of {self.epoch:g} s to enrol with. "
                "Record the checkerboard protocol, or name other markers with --event."
            )
        if average < self.average:
            notes.append(
                f"Each sample averages {average} responses, not {self.average}, so that everyone "
                f"has {MIN_ENROLMENT_SAMPLES} to enrol with."
            )
        if sampling.events and sampling.window_s:
            notes.append("It averages responses, so --window does not apply: see --set average=N.")
        return replace(self, channels=channels, average=average), notes

    def features(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features:
        if not (found := self.responses(eeg, sampling, cache)).events:
            return found
        values = vep.measure(found.values, self.measures)
        return replace(found, values=values.reshape(len(values), -1))

    def responses(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features:
        """The averages, of shape (n_samples, n_channels, n_times)."""
        eeg, events = eeg.pick(self.channels), self._trials(eeg, sampling)
        if not (events := events[: len(events) // self.average * self.average]):
            return NO_FEATURES
        groups = onsets_of(events).reshape(-1, self.average)
        good = np.array([eeg.usable(group, self.epoch) for group in groups])
        values = cache.call(_averages, eeg, groups, good, self.epoch)
        return Features(values, events[:: self.average], good.mean(axis=1) >= 0.5)

    def matcher(self) -> Matcher:
        return cast(Matcher, Standardised(OpenSetLda()))

    def describe(self) -> str:
        return (
            f"One probe is the mean of {self.average} responses of {self.epoch:g} s, each filtered "
            "to 2–35 Hz at 512 Hz and scaled to unit variance. Its "
            f"{', '.join(_WORDS.get(name, name) for name in self.measures)} at "
            f"{', '.join(self.channels)} go to a shrinkage LDA, "
            "whose discriminants are scored against people in general."
        )

    def _trials(self, stretch: Stretch | Eeg, sampling: Sampling) -> list[Event]:
        if sampling.events:
            return (sampling.trials if sampling.apart else sampling.responses)(stretch, self.epoch)
        return sampling.windows(stretch, max(sampling.window_s or 0, self.epoch))


def _averages(eeg: Eeg, groups: Floats, good: Bools, seconds: float) -> Floats:
    clean = filters.resample(eeg, vep.SFREQ)
    for edge in (vep.HIGH_PASS, vep.LOW_PASS):
        taps = filters.equiripple(vep.SFREQ, *edge)
        clean = replace(clean, volts=filters.apply_fir(clean.volts, taps))
    averages = []
    for onsets_s, kept in zip(groups, good, strict=True):
        trials = clean.cut(onsets_s, seconds)
        centred = trials - trials.mean(axis=2, keepdims=True)
        scaled = centred / np.maximum(centred.std(axis=2, keepdims=True), FLAT_VOLTS)
        averages.append(scaled[kept].sum(axis=0) / max(1, kept.sum()))
    return np.array(averages)
