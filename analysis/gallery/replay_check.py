"""Is the EEG's response locked to these stimuli? A recording made at another time is not."""

import numpy as np

from analysis.computing.arrays import Floats, Ints
from analysis.signals import filters
from analysis.signals.eeg import Eeg

ALPHA = 0.01
MIN_STIMULI = 5

_SFREQ = 64.0
# The band in Hz and the time in s of a quick sensory response, and of a slow one.
_RESPONSES = (((4, 20), (0.05, 0.35)), ((1, 7), (0.05, 1.0)))
_MOST_COMPONENTS = 16
_CLIP_SD = 2.0
_IRREGULAR_S = 0.08  # the intervals' standard deviation
_JITTER_S = 4.0
_N_SHUFFLES = 999


def locking_p_value(eeg: Eeg, onsets_s: Floats, rng: np.random.Generator) -> float:
    """How often other timings, drawn at random, give as large a mean response.

    It assumes no shape for the response, so it serves any stimulus and montage.
    """
    eeg = filters.resample(eeg, _SFREQ)
    held_s = onsets_s[eeg.holds(onsets_s, max(stop_s for _, (_, stop_s) in _RESPONSES))]
    onsets = np.unique(np.round((held_s - eeg.start_s) * _SFREQ).astype(np.int64))
    if onsets.size < MIN_STIMULI:
        return 1.0
    timings = np.vstack([onsets, _other_timings(onsets, eeg.volts.shape[1], rng)])
    standings = []
    for band_hz, window_s in _RESPONSES:
        signal = _whitened(filters.band_pass(eeg, *band_hz).volts)
        lags = np.arange(round(window_s[0] * _SFREQ), round(window_s[1] * _SFREQ))
        strengths = np.array([_strength(signal, at, lags) for at in timings])
        standings.append((strengths - strengths.mean()) / max(strengths.std(), 1e-12))
    best = np.max(standings, axis=0)
    return float((best >= best[0]).mean())


def _other_timings(onsets: Ints, n_times: int, rng: np.random.Generator) -> Ints:
    """The same intervals in another order, as they might have been drawn.

    They keep the stimuli's mean rhythm, to which a slow wave can lock by chance. Regular intervals
    have no other order, so those onsets are each moved instead.
    """
    intervals = np.diff(onsets)
    if intervals.std() < _IRREGULAR_S * _SFREQ:
        reach = round(_JITTER_S * _SFREQ)
        return onsets + rng.integers(-reach, reach, (_N_SHUFFLES, onsets.size))
    orders = rng.permuted(np.tile(intervals, (_N_SHUFFLES, 1)), axis=1)
    return np.column_stack([rng.integers(n_times, size=_N_SHUFFLES), orders]).cumsum(axis=1)


def _strength(signal: Floats, onsets: Ints, lags: Ints) -> float:
    """Large if the summed response has much power in few spatial patterns, as a real one has."""
    response = signal[(onsets[:, None] + lags) % len(signal)].sum(axis=0)
    return float(np.log1p(np.linalg.norm(response.T @ response)))


def _whitened(volts: Floats) -> Floats:
    """Components (n_times, n_components), each of unit spread, with blinks clipped."""
    for _ in range(2):  # the second whitening is not led astray by the artifacts
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(volts)))
        kept = np.flatnonzero(variances >= 1e-9 * variances[-1])[-_MOST_COMPONENTS:]
        volts = axes[:, kept].T @ volts
        spread = 1.48 * np.median(np.abs(volts), axis=1, keepdims=True)
        volts = np.clip(volts / np.maximum(spread, 1e-30), -_CLIP_SD, _CLIP_SD)
    return np.ascontiguousarray(volts.T)
