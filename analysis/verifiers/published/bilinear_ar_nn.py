"""The motor-imagery verifier of Hu (2009)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from analysis.computing.arrays import Floats
from analysis.computing.cache import NO_CACHE, Cache
from analysis.errors import CannotRunError
from analysis.features.autoregression import akaike, bilinear
from analysis.matchers.examples import evenly
from analysis.matchers.networks import NETWORK_REHEARSALS, NetworkPerPerson
from analysis.signals import filters
from analysis.signals.eeg import Eeg
from analysis.signals.montage import by_nearness
from analysis.verifiers import papers
from analysis.verifiers.adapting import choose_electrodes
from analysis.verifiers.base import NO_FEATURES, Features, Published
from analysis.verifiers.parameters import Count, Layers, Names, Seconds
from analysis.verifiers.sampling import Sampling, Stretch, onsets_of

SFREQ = 250.0
BAND_HZ = (2, 40)
MAX_ORDER = 20

_AIC_RECORDINGS, _AIC_TRIALS = 12, 2

Lags = Annotated[int, Field(ge=1, le=5)]


class BilinearArNn(Published):
    """Bilinear AR coefficients of six Hjorth derivations, and a 14-5-1 network."""

    name = "bilinear-ar-nn"
    paper = papers.MOTOR_IMAGERY
    figure = "83.9% accepted, 81.9% identified"
    n_rehearsals = NETWORK_REHEARSALS
    stimuli = (("left_hand", "right_hand", "foot", "tongue"),)

    channels: Names = ("C3", "C4", "P3", "P4", "O1", "O2")
    trial: Seconds = 4.0
    weight: Annotated[float, Field(ge=0, le=1)] = 0.25  # Hjorth's; the paper prints 1/8
    order: Annotated[int, Field(ge=1, le=MAX_ORDER)] | Literal["aic"] = 8
    signal_lags: Lags = 2
    noise_lags: Lags = 3
    hidden: Layers = (5,)
    epochs: Count = 200

    def adapt(
        self, ch_names: Sequence[str], enrolment: Sequence[Stretch], sampling: Sampling
    ) -> tuple[Self, list[str]]:
        own = self.channels == BilinearArNn.channels
        setting = f"{self.name}.channels=A,B"
        channels, notes = choose_electrodes(self.channels, ch_names, setting, or_nearest=own)
        if lonely := [name for name in channels if len(by_nearness(name, ch_names)) < 4]:
            notes.append(f"Fewer than four neighbours are known for {', '.join(lonely)}.")
        trial = sampling.window_s or max(0.25, min(self.trial, sampling.room_s(enrolment)))
        if not sampling.window_s and trial < self.trial:
            notes.append(f"A trial lasts {trial:g} s, not {self.trial:g}, to end at the next.")
        adapted = replace(self, channels=channels, trial=trial)
        if self.order == "aic":
            adapted = replace(adapted, order=1 + int(adapted.aic(enrolment, sampling).argmin()))
            notes.append(f"The AIC of enrolment is lowest at order {adapted.order}.")
        return adapted, notes

    def aic(self, enrolment: Sequence[Stretch], sampling: Sampling) -> Floats:
        """The mean for each order from 1, over some trials of some recordings."""
        held = [stretch for stretch in enrolment if sampling.trials(stretch, self.trial)]
        if not held:
            raise CannotRunError("Enrolment is shorter than one trial. Use a shorter --window.")
        curves = []
        for index in evenly(np.arange(len(held)), _AIC_RECORDINGS):
            onsets_s = onsets_of(sampling.trials(held[index], self.trial)[:_AIC_TRIALS])
            trials = self._trials(held[index].load(), onsets_s)
            curves += [akaike(signal, MAX_ORDER) for trial in trials for signal in trial]
        return np.asarray(np.mean(curves, axis=0))

    def features(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features:
        """Of shape (n_trials, n_electrodes, n_coefficients)."""
        if not (events := sampling.trials(eeg, self.trial)):
            return NO_FEATURES
        onsets_s, orders = onsets_of(events), (self.order, self.signal_lags, self.noise_lags)
        values = cache.call(_coefficients, self._trials(eeg, onsets_s), *orders)
        return Features(values, events, eeg.pick(self.channels).usable(onsets_s, self.trial))

    def matcher(self) -> NetworkPerPerson:
        return NetworkPerPerson(1, self.hidden, self.epochs, self.random_state)

    def describe(self) -> str:
        return (
            f"One probe is a trial of {self.trial:g} s at {', '.join(self.channels)}, each less "
            f"{self.weight:g} times the sum of its four nearest neighbours, in 2–40 Hz at 250 Hz. "
            f"A bilinear AR model ({self.order}, {self.signal_lags}, {self.noise_lags}) is fitted "
            "to each electrode by iterated least squares. The standardised coefficients go to the "
            f"person's network ({'-'.join(map(str, self.hidden))} hidden tanh units, "
            f"{self.epochs} epochs), and the electrodes' outputs are averaged."
        )

    def _trials(self, eeg: Eeg, onsets_s: Floats) -> Floats:
        derived = filters.resample(filters.hjorth(eeg, self.channels, self.weight), SFREQ)
        trials = filters.band_pass(derived, *BAND_HZ).cut(onsets_s, self.trial) * 1e6
        return np.asarray(trials - trials.mean(axis=2, keepdims=True))


def _coefficients(trials: Floats, *orders: int) -> Floats:
    return np.array([[bilinear(signal, *orders) for signal in trial] for trial in trials])
