"""The playing-card verifier of Yamashita et al. (2020)."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from analysis.computing.arrays import Floats
from analysis.computing.cache import NO_CACHE, Cache
from analysis.errors import CannotRunError
from analysis.features.artifacts import without_artifacts
from analysis.features.correlation import channel_correlations
from analysis.matchers.contract import Matcher
from analysis.matchers.pairwise import POOLED, PerStimulus
from analysis.signals import filters
from analysis.signals.eeg import Eeg
from analysis.signals.events import Event
from analysis.verifiers import papers
from analysis.verifiers.adapting import MIN_ENROLMENT_SAMPLES, choose_electrodes
from analysis.verifiers.base import NO_FEATURES, Features, Published
from analysis.verifiers.parameters import Count, Names, Positive, Seconds
from analysis.verifiers.sampling import Sampling, Stretch, onsets_of

SFREQ = 128.0
BAND_HZ = (4, 40)

Filter = Literal["A1", "A2", "A3", "A4", "A5"]
Artifacts = Literal["B1", "B2"]
Scope = Literal["trial", "run"]

_ON_THE_RUN = {"A2": filters.butterworth, "A3": filters.least_squares}
_ON_THE_EPOCH = {"A4": filters.butterworth, "A5": filters.least_squares}
_TRIAL_ICA_ROUNDS = 50  # on one trial, FastICA has settled by then or seldom does
_PAPER_PAIRS = 91
_PAPER_REGISTRANTS = 20
_FILTERS = {
    "A1": "is not filtered",
    "A2": "is filtered whole to 4–40 Hz (Butterworth, order {order})",
    "A3": "is filtered whole to 4–40 Hz (least-squares FIR, order {order})",
    "A4": "is filtered epoch by epoch to 4–40 Hz (Butterworth, order {order})",
    "A5": "is filtered epoch by epoch to 4–40 Hz (least-squares FIR, order {order})",
}


@dataclass(frozen=True)
class Cleaning:
    """From a run to its whole trials, in µV.

    Components that are fitted on a whole run leave the same mark on all its trials, by which the
    run is then recognised, even in noise.
    """

    filter: str | None
    order: int
    artifacts_per: Scope | None

    def __call__(self, eeg: Eeg, onsets_s: Floats, seconds: float) -> Floats:
        # The offsets stay, since the paper's unfiltered conditions keep them.
        offsets, eeg = eeg.volts.mean(axis=1, keepdims=True), filters.resample(eeg, SFREQ)
        microvolts = (eeg.volts + offsets) * 1e6
        if self.filter:
            microvolts = _ON_THE_RUN[self.filter](microvolts, SFREQ, *BAND_HZ, self.order)
        if self.artifacts_per == "run":
            microvolts = without_artifacts(microvolts, SFREQ)
        trials = replace(eeg, volts=microvolts).cut(onsets_s, seconds)
        if self.artifacts_per == "trial":
            return np.array([without_artifacts(one, SFREQ, _TRIAL_ICA_ROUNDS) for one in trials])
        return trials


@dataclass(frozen=True)
class Correlating:
    """From whole trials to the correlations in one epoch of each."""

    filter: str | None
    order: int
    start_s: float
    epoch_s: float
    centre: bool

    def __call__(self, trials: Floats) -> Floats:
        epochs = trials[..., round(self.start_s * SFREQ) :][..., : round(self.epoch_s * SFREQ)]
        if self.filter:
            epochs = _ON_THE_EPOCH[self.filter](epochs, SFREQ, *BAND_HZ, self.order)
        return channel_correlations(epochs, self.centre)


class AmongTwenty(PerStimulus):
    """The ratio that the paper's 20 registrants would give, if the others were as these are.

    Raw ratios sum to one, so folds that enrol different numbers could share no threshold.
    """

    def decision_function(self, X: Floats) -> Floats:
        ratios = super().decision_function(X)
        each_other = (1 - ratios) / (self.classes_.size - 1)
        return ratios / (ratios + (_PAPER_REGISTRANTS - 1) * each_other)


class CorrelationSvm(Published):
    """Correlations between all channels, pairwise SVMs for each card, and a confidence ratio."""

    name = "correlation-svm"
    paper = papers.CARDS
    figure = "EER 5.6% (the best of 1,300 conditions)"
    stimuli = (("heart_ace", "club_ace", "heart_jack", "club_jack", "joker"),)
    # Its confidence grows with its training data, so a rehearsal must train on nearly all of it.
    n_rehearsals = 9

    channels: Names = ()  # all
    cards: Names = ()  # the markers that have a model of their own; by default all
    least_trials: Count = 10  # that everyone needs of a marker, or it is pooled
    pooled: Names = ()  # the markers that one model of all the trials judges
    filter: Filter = "A2"
    filter_order: Annotated[int, Field(ge=1, le=10)] = 3
    artifacts: Artifacts = "B2"
    artifacts_per: Scope = "trial"  # the paper's is the run
    trial: Seconds = 2.0
    start: Annotated[float, Field(ge=0, le=60)] = 0.867
    epoch: Seconds = 1.0
    centre: bool = False
    gamma: Positive = 1.0  # for the paper's 91 pairs of channels
    cost: Positive = 1.0
    sweep_step: Count = 1  # samples from one epoch start to the next, in the report's sweep
    draws: Count = 1000  # of who is registered, under --split published

    def adapt(
        self, ch_names: Sequence[str], enrolment: Sequence[Stretch], sampling: Sampling
    ) -> tuple[Self, list[str]]:
        channels, notes = choose_electrodes(self.channels, ch_names, f"{self.name}.channels=A,B")
        if len(channels) < 2:
            raise CannotRunError("It correlates channels, and needs at least two.")
        if strays := [card for card in self.cards if card not in sampling.events]:
            raise CannotRunError(
                f"The card {strays[0]!r} is no marker in use. Add it with --event."
            )
        adapted = replace(self, channels=channels, cards=self.cards or sampling.events)
        room_s, end_s = max(0.25, sampling.room_s(enrolment)), self.start + self.epoch
        if window_s := sampling.window_s:
            adapted = replace(adapted, trial=window_s, start=0.0, epoch=window_s)
        elif room_s < end_s:
            adapted = replace(adapted, trial=room_s, start=0.0, epoch=min(self.epoch, room_s))
            notes.append(f"Trials last {room_s:g} s, so the epoch starts at the onset.")
        else:
            adapted = replace(adapted, trial=max(end_s, min(self.trial, room_s)))
        if self.artifacts_per == "run" and sampling.apart:
            adapted = replace(adapted, artifacts_per="trial")
            notes.append("B2 is fitted on each trial, since one run both trains and tests here.")
        elif self.cleaning.artifacts_per == "run":
            notes.append(
                "B2 is fitted on whole runs, which makes the trials of one run alike. A threshold "
                "from a single run will reject far more genuine probes than enrolment promises."
            )
        if rare := adapted._rare(enrolment, sampling):
            notes.append(
                f"Someone enrols with fewer than {self.least_trials} trials of {', '.join(rare)}: "
                "too few for a model of their own, so one model of all the trials judges them."
            )
        others = (kind for kind in sampling.events if kind not in adapted.cards)
        pooled = tuple(dict.fromkeys([*self.pooled, *rare, *others]))
        return replace(adapted, pooled=pooled), notes

    def _rare(self, enrolment: Sequence[Stretch], sampling: Sampling) -> list[str]:
        """The cards of which someone has too few trials."""
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for one in enrolment:
            counts[one.subject].update(e.trial_type for e in sampling.trials(one, self.trial))
        people = [theirs for theirs in counts.values() if theirs.total() >= MIN_ENROLMENT_SAMPLES]
        shown = [kind for kind in sampling.events if any(theirs[kind] for theirs in people)]
        rare = (kind for kind in shown if min(one[kind] for one in people) < self.least_trials)
        return [kind for kind in rare if kind in self.cards and len(shown) > 1]

    @property
    def cleaning(self) -> Cleaning:
        whole = self.filter in _ON_THE_RUN
        per = self.artifacts_per if self.artifacts == "B2" else None
        return Cleaning(self.filter if whole else None, self.filter_order * whole, per)

    @property
    def correlating(self) -> Correlating:
        own = self.filter if self.filter in _ON_THE_EPOCH else None
        return Correlating(own, self.filter_order, self.start, self.epoch, self.centre)

    def features(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features:
        """Each row holds the card's number, and then the correlations."""
        eeg, events = eeg.pick(self.channels or eeg.ch_names), sampling.trials(eeg, self.trial)
        if not events:
            return NO_FEATURES
        steps = self.cleaning, self.correlating
        correlations = cache.call(_correlations, *steps, eeg, onsets_of(events), self.trial)
        kinds = [event.trial_type for event in events]
        return self._found(self.numbered(kinds, correlations), eeg, events)

    def trials(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features:
        """The cleaned trials themselves, from which a sweep takes its epochs."""
        eeg, events = eeg.pick(self.channels or eeg.ch_names), sampling.trials(eeg, self.trial)
        if not events:
            return NO_FEATURES
        if not self.cleaning.artifacts_per:
            cache = NO_CACHE  # filtering is as quick as reading
        return self._found(
            cache.call(self.cleaning, eeg, onsets_of(events), self.trial), eeg, events
        )

    def numbered(self, kinds: Sequence[str], correlations: Floats) -> Floats:
        numbers = {card: number for number, card in enumerate(self.cards)}
        numbers |= dict.fromkeys(self.pooled, POOLED)
        return np.column_stack([[numbers.get(kind, -1) for kind in kinds], correlations])

    def in_place_of(self, control: Floats, stimulated: Floats) -> Floats:
        """Give each control sample its partner's card, so that both sides fit the same models."""
        return np.column_stack([stimulated[:, 0], control[:, 1:]])

    def with_leak(self) -> tuple[Self, str] | None:
        if not self.cleaning.artifacts_per:
            return None
        return replace(self, artifacts_per="run"), (
            "B2 fitted on each whole run, as in the paper: its training and test trials then "
            "share the same components, by which a run is recognised even in pure noise"
        )

    def matcher(self) -> Matcher:
        return AmongTwenty(self._kernel_gamma, self.cost)

    def describe(self) -> str:
        removal = (
            f"In each {self.artifacts_per}, the leading independent components (80% of the "
            "variance, FastICA) lose their empirical modes that are mostly δ. "
        )
        models = "Each card has its own model"
        if self.pooled:
            others = ", and each other card has its own" * bool(set(self.cards) - set(self.pooled))
            models = f"One model of all the trials judges {', '.join(self.pooled)}{others}"
        return (
            f"The EEG at 128 Hz {_FILTERS[self.filter].format(order=self.filter_order)}. "
            f"{removal * (self.artifacts == 'B2')}One probe is {self.epoch:g} s from "
            f"{self.start:g} s into a trial ({self.filter}–{self.artifacts}). The "
            f"{'centred' if self.centre else 'uncentred'} correlations of all pairs of channels "
            f"are scaled to 0–1. {models}. A model is an RBF SVM for each pair of people "
            f"(γ = {self._kernel_gamma:.3g}, C = {self.cost:g}) with Platt's sigmoid, and the "
            "score is the claimed person's confidence ratio from pairwise coupling, rescaled to "
            f"{_PAPER_REGISTRANTS} registrants."
        )

    @property
    def _kernel_gamma(self) -> float:
        """The paper's γ, scaled to the channels. With 61, all samples would look unrelated."""
        n_pairs = len(self.channels) * (len(self.channels) - 1) // 2
        return self.gamma * _PAPER_PAIRS / (n_pairs or _PAPER_PAIRS)

    def _found(self, values: Floats, eeg: Eeg, events: list[Event]) -> Features:
        return Features(values, events, eeg.usable(onsets_of(events), self.trial))


def _correlations(
    cleaning: Cleaning, correlating: Correlating, eeg: Eeg, onsets_s: Floats, seconds: float
) -> Floats:
    return correlating(cleaning(eeg, onsets_s, seconds))
