"""Covariances between channels, band by band."""

from dataclasses import replace

import numpy as np

from analysis.computing.arrays import Floats
from analysis.computing.batches import batches
from analysis.features.logarithms import logarithms
from analysis.signals import recursive
from analysis.signals.eeg import Eeg
from analysis.signals.filters import mains_notches, padding, rate_ratio
from analysis.signals.resampling import resampled

# The last lies between the two mains frequencies: hum tells of the room, not the person.
BANDS_HZ = ((1, 4), (4, 8), (8, 13), (13, 20), (20, 30), (30, 45), (52, 58))

_SFREQ = 128.0
_BLOCK_S = 0.25  # about as long as a blink
_CALM = 1.5  # a block up to this many times the usual power has its full weight
_SHRINKAGE = 0.01  # towards the diagonal, so that re-referenced channels are not singular
_FLOOR_UV2 = 1e-6  # keeps the logarithm of a dead window finite


def band_logarithms(eeg: Eeg, onsets_s: Floats, seconds: float) -> Floats:
    """The `logarithms` of covariances in µV², of shape (n_windows, n_bands, a row)."""
    clean, found = _cleaned(eeg), []
    places = clean.places(onsets_s, seconds)
    parts = batches(len(places), len(clean.volts) * places.shape[1], 2**18)
    for low_hz, high_hz in BANDS_HZ:
        band = _filtered(clean, recursive.butterworth(clean.sfreq, low_hz, high_hz, order=4)).volts
        windows = (band.take(places[some], axis=1).swapaxes(0, 1) for some in parts)
        found.append(logarithms(np.vstack([calm_covariances(some, _SFREQ) for some in windows])))
    return np.stack(found, axis=1)


def _cleaned(eeg: Eeg) -> Eeg:
    """In µV, resampled, and without mains hum, which would identify the room."""
    for hz, quality in mains_notches(eeg):
        eeg = _filtered(eeg, recursive.notch(eeg.sfreq, hz, quality))
    ratio, centred = rate_ratio(eeg, _SFREQ), eeg.volts - eeg.volts.mean(axis=1, keepdims=True)
    microvolts = resampled(centred, ratio.numerator, ratio.denominator) * 1e6
    return replace(eeg, volts=microvolts, sfreq=float(eeg.sfreq * ratio))


def _filtered(eeg: Eeg, design: recursive.Blockwise) -> Eeg:
    return replace(eeg, volts=recursive.both_ways(eeg.volts, design, padding(eeg.volts, eeg.sfreq)))


def calm_covariances(windows: Floats, sfreq: float) -> Floats:
    """Covariances of µV (n_windows, n_channels, n_times), with blinks and jolts weighted down."""
    n_channels, n_times = windows.shape[1:]
    n_blocks = max(1, round(n_times / sfreq / _BLOCK_S))
    block = np.arange(n_times) * n_blocks // n_times
    sizes = np.bincount(block)
    power = np.add.reduceat(windows**2, sizes.cumsum() - sizes, axis=2) / sizes + _FLOOR_UV2
    loudness = (power / np.median(power, axis=2, keepdims=True)).mean(axis=1, keepdims=True)
    weighted = windows * np.sqrt(np.minimum(1, _CALM / loudness))[..., block]
    covariances, own = weighted @ weighted.swapaxes(1, 2), np.arange(n_channels)
    covariances *= (1 - _SHRINKAGE * (1 - np.eye(n_channels))) / n_times
    covariances[:, own, own] += _FLOOR_UV2
    return np.asarray(covariances)
