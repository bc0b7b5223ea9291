"""Our verifier for stimuli that follow a code."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Annotated

import numpy as np
from pydantic import Field

from analysis.computing.arrays import Bools, Floats
from analysis.computing.cache import NO_CACHE, Cache
from analysis.errors import CannotRunError
from analysis.features import responses
from analysis.matchers.contract import Matcher
from analysis.matchers.templates import ResponseCosine
from analysis.signals import filters
from analysis.signals.eeg import Eeg
from analysis.signals.events import PAUSE, Event
from analysis.verifiers.base import NO_FEATURES, Features
from analysis.verifiers.sampling import WINDOW, Sampling, onsets_of
from analysis.verifiers.windowed import Windowed

SFREQ = 120.0
BAND_HZ = (4, 45)
# Chance alone would reach it 0.5% of the time. Codes that resemble each other bring that near 1%.
LOCKED_Z = 2.6

_IDENTITY_RIDGE, _RESPONSE_RIDGE = 3.0, 0.2  # one probe is noisy, and the mean of many is not
_EARLY_LAGS = 4  # no cortex answers within 33 ms
_FULL = 0.75  # of the usual number of markers: a window with fewer lies partly in a rest


@dataclass(frozen=True)
class Probes:
    """Windows of filtered EEG in µV, each with its trains of events."""

    events: list[Event]
    windows: Floats
    trains: Floats
    usable: Bools

    def locking(self, response: Floats) -> Floats:
        """How firmly each probe is locked to its own events, as z: NaN if its signal is bad."""
        found = [
            responses.locking_z(window, responses.predict(response, trains)[None])[0]
            for window, trains in zip(self.windows, self.trains, strict=True)
        ]
        return np.where(self.usable, found, np.nan)


class CodedResponse(Windowed):
    """The response to each event, by regression. It also tells living EEG from a replay."""

    name = "coded-response"
    stimuli = (("rise", "fall"), ("reversal",))

    response: Annotated[float, Field(ge=0.1, le=2)] = 0.3  # seconds

    def aim(self, events: Sequence[Event], sampling: Sampling) -> Sampling:
        aimed = super().aim(events, replace(sampling, window_s=self.window))
        if not aimed.events:
            raise CannotRunError(
                "No recording has the markers rise and fall, or reversal. Record coded-flicker, "
                "or name other markers with --event."
            )
        return replace(aimed, window_s=sampling.window_s, events=tuple(dict.fromkeys(aimed.events)))

    def probes(self, eeg: Eeg, sampling: Sampling) -> Probes:
        if not (events := self._windows(eeg, sampling)):
            return Probes([], np.empty(0), np.empty(0), np.empty(0, dtype=bool))
        clean = filters.band_pass(filters.resample(filters.remove_mains(eeg), SFREQ), *BAND_HZ)
        onsets_s, lead = onsets_of(events), round(self.response * SFREQ) - 1
        windows = clean.cut(onsets_s, self.window) * 1e6
        marked = sampling.select(eeg.events)
        places = [
            (onsets_of(one for one in marked if one.trial_type == kind) - eeg.start_s) * clean.sfreq
            for kind in sampling.events
        ]
        trains = [
            responses.impulse_trains([at - first + lead for at in places], lead + windows.shape[2])
            for first in np.round((onsets_s - eeg.start_s) * clean.sfreq)
        ]
        return Probes(events, windows, np.array(trains), eeg.usable(onsets_s, self.window))

    def features(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features:
        """Two responses for each probe: a whitened one to match, and a plain one in µV."""
        return _features(self.probes(eeg, sampling))

    def with_wrong_markers(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features:
        """The features of the same probes, each with its markers shifted by a random time."""
        probes = self.probes(eeg, sampling)
        rng = np.random.default_rng([self.random_state, *np.abs(eeg.volts[0, :8]).view(np.uint64)])
        turned = [np.roll(one, rng.integers(one.shape[1]), axis=1) for one in probes.trains]
        return _features(replace(probes, trains=np.array(turned)))

    def matcher(self) -> Matcher:
        return ResponseCosine()

    def describe(self) -> str:
        return (
            f"One probe is {self.window:g} s of EEG in {BAND_HZ[0]}–{BAND_HZ[1]} Hz. The first "
            f"{self.response:g} s of the response to each kind of marker are found by ridge "
            "regression, after whitening by the probe's own channel covariance. They are compared "
            "by cosine with each person's mean, less three quarters of everyone's, and divided by "
            "that person's own mean cosine in enrolment. The probe counts as locked to its markers "
            "if it agrees with the EEG that they and the person's mean response predict, by at "
            f"least {LOCKED_Z:g} standard deviations of what random phases would give."
        )

    def _windows(self, eeg: Eeg, sampling: Sampling) -> list[Event]:
        """Windows that begin at a marker and are about as full of markers as most."""
        marked = sorted(sampling.select(eeg.events), key=lambda event: event.onset)
        onsets_s = onsets_of(marked)
        if not (onsets_s < eeg.stop_s)[onsets_s >= eeg.start_s].any():
            return []
        counts = onsets_s.searchsorted(onsets_s + self.window) - np.arange(onsets_s.size)
        full = compress(marked, counts >= _FULL * np.quantile(counts, 0.75))
        pauses = [event for event in eeg.events if event.trial_type == PAUSE]
        # A long marker would be filled with further windows, which hold no onset.
        starts = (e if e.duration < self.window else replace(e, duration=0.0) for e in full)
        if found := sampling.windows(replace(eeg, events=(*starts, *pauses)), self.window):
            return found
        # A clip of just one probe's length has no room after its first marker.
        last_s = eeg.stop_s - self.window
        whole = last_s > eeg.start_s - 0.5 / eeg.sfreq and not pauses
        return [Event(max(last_s, eeg.start_s), self.window, WINDOW)] if whole else []


def mean_response(values: Floats) -> Floats:
    """One person's response in µV, from their rows of features."""
    return responses.denoised_mean(values[:, 1])


def _features(probes: Probes) -> Features:
    if not probes.events:
        return NO_FEATURES
    rows = []
    for window, trains in zip(probes.windows, probes.trains, strict=True):
        white = responses.whitener(window) @ window
        shape = responses.estimate_response(white, trains, _IDENTITY_RIDGE)
        shape[:, :_EARLY_LAGS] = 0
        shape /= np.linalg.norm(shape) or 1.0
        rows.append([shape, responses.estimate_response(window, trains, _RESPONSE_RIDGE)])
    return Features(np.array(rows), probes.events, probes.usable)
