"""Cleaning that uses no labels. Each function sees one stretch of one recording."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache, partial

import numpy as np
import scipy  # which imports scipy.signal only once it is used

from analysis.computing.arrays import Floats
from analysis.signals.eeg import Eeg
from analysis.signals.montage import by_nearness

_SHORT = 256  # samples

_Sosfiltfilt = Callable[..., Floats] | None


def average_reference(eeg: Eeg) -> Eeg:
    """Dead channels take no part: the average would lend them its signal."""
    live = ~np.isin(eeg.ch_names, eeg.flat_channels())
    if live.sum() < 2:
        return eeg
    volts = eeg.volts.copy()
    volts[live] -= volts[live].mean(axis=0)
    return replace(eeg, volts=volts)


def hjorth(eeg: Eeg, sites: Sequence[str], weight: float) -> Eeg:
    """Each site less `weight` times the sum of its four nearest neighbours.

    Fewer than four share the same total weight.
    """
    derived = replace(own := eeg.pick(sites), volts=own.volts.copy())
    for volts, site in zip(derived.volts, sites, strict=True):
        if neighbours := by_nearness(site, eeg.ch_names)[:4]:
            volts -= 4 * weight * eeg.pick(neighbours).volts.mean(axis=0)
    return derived


def rate_ratio(eeg: Eeg, sfreq: float) -> Fraction:
    return Fraction(sfreq / eeg.sfreq).limit_denominator(2048)


def resample(eeg: Eeg, sfreq: float) -> Eeg:
    """Resample, after removing each channel's mean, which the filter would turn into a tone."""
    ratio = rate_ratio(eeg, sfreq)
    centred = eeg.volts - eeg.volts.mean(axis=1, keepdims=True)
    volts = scipy.signal.resample_poly(
        centred, ratio.numerator, ratio.denominator, axis=1, padtype="edge"
    )
    return replace(eeg, volts=volts, sfreq=float(eeg.sfreq * ratio))


def padding(volts: Floats, sfreq: float) -> int:
    """The samples to mirror at each end, in which a recursive filter settles."""
    return min(round(2 * sfreq), int(volts.shape[-1]) - 1)


def mains_notches(eeg: Eeg) -> list[tuple[float, float]]:
    """Each notch's frequency and quality. Both 50 and 60 Hz go if the mains is unknown."""
    return [(hz, 25) for hz in ([eeg.mains_hz] if eeg.mains_hz else [50, 60]) if hz < eeg.sfreq / 2]


def remove_mains(eeg: Eeg) -> Eeg:
    """Notch out mains hum, which would identify the room."""
    for hz, quality in mains_notches(eeg):
        notch = scipy.signal.tf2sos(*scipy.signal.iirnotch(hz, quality, eeg.sfreq))
        eeg = replace(eeg, volts=_both_ways(eeg.volts, eeg.sfreq, notch))
    return eeg


def band_pass(eeg: Eeg, low_hz: float, high_hz: float) -> Eeg:
    return replace(eeg, volts=butterworth(eeg.volts, eeg.sfreq, low_hz, high_hz))


def butterworth(
    volts: Floats,
    sfreq: float,
    low_hz: float,
    high_hz: float,
    order: int = 4,
    sosfiltfilt: _Sosfiltfilt = None,
) -> Floats:
    """A band-pass filter along the last axis, without phase shift. By default SciPy applies it."""
    high_hz = min(high_hz, 0.49 * sfreq)
    return _filtered(volts, _butterworth, sfreq, low_hz, high_hz, order, sosfiltfilt)


def least_squares(
    volts: Floats, sfreq: float, low_hz: float, high_hz: float, order: int = 4
) -> Floats:
    """Band-pass with the least-squares FIR filter, of any order. SciPy's firls refuses odd ones."""
    return _filtered(volts, _least_squares, sfreq, low_hz, high_hz, order)


@cache
def equiripple(sfreq: float, pass_hz: float, stop_hz: float, attenuation_db: float) -> Floats:
    """Taps of a low-pass filter, or of a high-pass if `stop_hz` is the lower edge."""
    low_hz, high_hz = sorted([pass_hz, stop_hz])
    # A Kaiser window would need this many taps, so an equiripple design has some to spare.
    n_taps, _ = scipy.signal.kaiserord(attenuation_db, (high_hz - low_hz) / (sfreq / 2))
    gains = [1, 0] if pass_hz < stop_hz else [0, 1]
    weights = [1 if gain else 10 for gain in gains]
    bands = [0, low_hz, high_hz, sfreq / 2]
    design = partial(scipy.signal.remez, n_taps | 1, bands, gains, weight=weights, fs=sfreq)
    # Whether a long design converges hangs on rounding, which differs between systems.
    for density in (16, 17, 12):
        with suppress(ValueError):
            return np.asarray(design(grid_density=density))
    return np.asarray(design(grid_density=8))


def apply_fir(volts: Floats, taps: Floats) -> Floats:
    """Filter along the last axis, and take back the filter's delay."""
    margins = [(0, 0)] * (volts.ndim - 1) + [(taps.size // 2,) * 2]
    padded = np.pad(volts, margins, mode="reflect")
    kernel = taps.reshape((1,) * (volts.ndim - 1) + (-1,))
    return np.asarray(scipy.signal.fftconvolve(padded, kernel, mode="valid", axes=-1))


def _filtered(volts: Floats, apply: Callable[..., Floats], *design: object) -> Floats:
    """Filter rows. Short ones go through one matrix product, which is quicker than SciPy there."""
    if (size := volts.shape[-1]) > _SHORT:
        return apply(volts, *design)
    return (volts.reshape(-1, size) @ _as_matrix(size, apply, *design)).reshape(volts.shape)


@lru_cache(maxsize=32)
def _as_matrix(size: int, apply: Callable[..., Floats], *design: object) -> Floats:
    return np.ascontiguousarray(apply(np.eye(size), *design))


def _butterworth(
    volts: Floats,
    sfreq: float,
    low_hz: float,
    high_hz: float,
    order: int,
    sosfiltfilt: _Sosfiltfilt,
) -> Floats:
    return _both_ways(volts, sfreq, _sections(sfreq, low_hz, high_hz, order), sosfiltfilt)


@cache
def _sections(sfreq: float, low_hz: float, high_hz: float, order: int) -> Floats:
    return np.asarray(scipy.signal.butter(order, (low_hz, high_hz), "band", fs=sfreq, output="sos"))


def _least_squares(
    volts: Floats, sfreq: float, low_hz: float, high_hz: float, order: int
) -> Floats:
    # Without transition bands or weights, the truncated ideal response is the nearest.
    edges_hz = low_hz, high_hz
    taps = scipy.signal.firwin(
        order + 1, edges_hz, window="boxcar", pass_zero=False, scale=False, fs=sfreq
    )
    return np.asarray(
        scipy.signal.filtfilt(taps, 1, volts, padlen=min(3 * order, volts.shape[-1] - 1))
    )


def _both_ways(
    volts: Floats, sfreq: float, sections: Floats, sosfiltfilt: _Sosfiltfilt = None
) -> Floats:
    apply = sosfiltfilt or scipy.signal.sosfiltfilt
    return np.asarray(apply(sections, volts, padlen=padding(volts, sfreq)))
