"""Mean responses to each kind of event, for the eye. No verifier uses them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.computing.arrays import Floats
from analysis.evaluation.failed_stimuli import LEFT_OUT
from analysis.signals import filters
from analysis.signals.eeg import Eeg
from analysis.study.reader import Recording

SFREQ = 512.0
TIMES_S = np.arange(-51, 256) / SFREQ
MAX_EVENT_TYPES = 6
_MIN_TRIALS = 5
_REJECT_VOLTS = 200e-6  # peak to peak
_SITES = (("O1", "Oz", "O2"), ("PO3", "POz", "PO4", "PO7", "PO8"), ("P7", "Pz", "P8"), ("Cz",))


@dataclass(frozen=True)
class Response:
    volts: Floats  # at TIMES_S
    n_trials: int


def choose_sites(ch_names: Sequence[str]) -> list[str]:
    """The electrodes nearest the visual cortex, or all of them if none is near."""
    spelt = {name.lower(): name for name in ch_names}
    present = ([spelt[name.lower()] for name in sites if name.lower() in spelt] for sites in _SITES)
    return next(filter(None, present), list(ch_names))


def choose_events(recordings: Sequence[Recording], wanted: Sequence[str]) -> list[str]:
    """The wanted event types, else the commonest ones that some run repeats."""
    totals: Counter[str] = Counter()
    for recording in recordings:
        counts = Counter(e.trial_type for e in recording.events if not e.marks_bad_signal)
        shown = (name for name in counts if name not in LEFT_OUT)
        totals.update({name: counts[name] for name in shown if counts[name] >= _MIN_TRIALS})
    return (list(wanted) or [name for name, _ in totals.most_common()])[:MAX_EVENT_TYPES]


def mean_responses(eeg: Eeg, names: Sequence[str]) -> dict[str, Response]:
    """Averaged over trials and over `choose_sites`, in 1–35 Hz, from the pre-stimulus level."""
    trials = single_trials(eeg, names)
    return {name: Response(theirs.mean(axis=0), len(theirs)) for name, theirs in trials.items()}


def single_trials(eeg: Eeg, names: Sequence[str]) -> dict[str, Floats]:
    """What `mean_responses` averages, with a row for each trial that is not spoilt."""
    seconds = TIMES_S.size / SFREQ
    starts_s = {
        name: np.array([e.onset for e in eeg.events if e.trial_type == name]) + TIMES_S[0]
        for name in names
    }
    starts_s = {name: at[eeg.holds(at, seconds)] for name, at in starts_s.items()}
    if not any(at.size for at in starts_s.values()):
        return {}
    eeg = eeg.pick(choose_sites(eeg.ch_names))
    mean = replace(eeg, volts=eeg.volts.mean(axis=0, keepdims=True), ch_names=("mean",))
    clean = filters.band_pass(filters.resample(mean, SFREQ), 1, 35)
    responses = {}
    for name, at in starts_s.items():
        trials = clean.cut(at[eeg.usable(at, seconds)], seconds)[:, 0]
        trials = trials[np.ptp(trials, axis=1) < _REJECT_VOLTS]
        if len(trials):
            responses[name] = trials - trials[:, TIMES_S < 0].mean(axis=1, keepdims=True)
    return responses
