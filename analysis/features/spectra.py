"""Fourier spectra along the last axis. Bands include their lower edge and not their upper."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.computing.arrays import Bools, Floats
from analysis.computing.batches import batches

BANDS_HZ = {"alpha": (8, 13), "low-beta": (13, 20), "high-beta": (20, 30), "gamma": (30, 43)}

_FLOOR = 1e-12  # keeps the logarithm of a dead channel finite
_HAIR_HZ = 1e-9  # a bin on an edge may be computed just below it


def power_spectrum(signals: Floats, sfreq: float, size: int | None = None) -> tuple[Floats, Floats]:
    """Frequencies and one-sided density, without a taper. `size` pads with zeros."""
    density = 2 * np.abs(np.fft.rfft(signals, size)) ** 2 / (sfreq * signals.shape[-1])
    return np.asarray(np.fft.rfftfreq(size or signals.shape[-1], 1 / sfreq), np.float64), density


def welch(
    signals: Floats, sfreq: float, size: int, below_hz: float, *, robust: bool = False
) -> tuple[Floats, Floats]:
    """Frequencies and SciPy's Welch density, from Hann segments that overlap by half.

    If `robust`, each segment loses its slope as well as its mean, and the median one counts.
    Nothing here calls BLAS, whose threads would disturb a stimulus.
    """
    hz, rows = np.fft.rfftfreq(size, 1 / sfreq), signals.reshape(-1, signals.shape[-1])
    hz, taper = hz[hz < below_hz], np.hanning(size + 1)[:-1] if size > 1 else np.ones(1)
    ramp, density = np.linspace(-1, 1, size), np.empty((len(rows), hz.size))
    segments = sliding_window_view(rows, size, axis=1)[:, :: size - size // 2]
    for some in batches(*rows.shape):
        own = segments[some] - segments[some].mean(axis=2, keepdims=True)
        if robust:
            own -= np.einsum("rst,t->rs", own, ramp / (ramp**2).sum())[..., None] * ramp
        own *= taper
        spectra = np.fft.rfft(own)[..., : hz.size]
        power = spectra.real**2 + spectra.imag**2
        density[some] = _median_power(power) if robust else power.mean(axis=1)
    density[:, 1 : (size + 1) // 2] *= 2
    density /= sfreq * (taper**2).sum()
    return np.asarray(hz, np.float64), density.reshape(*signals.shape[:-1], hz.size)


def _median_power(power: Floats) -> Floats:
    """The median along the second axis, scaled up to what the mean is for steady noise."""
    count, ranked = power.shape[1], np.sort(power, axis=1)
    even = 2 * np.arange(1, (count - 1) // 2 + 1)
    bias = 1 + (1 / (even + 1) - 1 / even).sum()
    return np.asarray((ranked[:, (count - 1) // 2] + ranked[:, count // 2]) / (2 * bias))


def in_band(hz: Floats, low_hz: float, high_hz: float) -> Bools:
    return (hz + _HAIR_HZ >= low_hz) & (hz + _HAIR_HZ < high_hz)


def band_spectrum(signals: Floats, sfreq: float, low_hz: float, high_hz: float) -> Floats:
    """The density in one band, padded if the band would otherwise hold no bin."""
    size = max(signals.shape[-1], int(np.ceil(sfreq / (high_hz - low_hz))))
    hz, density = power_spectrum(signals, sfreq, size)
    return density[..., in_band(hz, low_hz, high_hz)]


def logarithm(density: Floats) -> Floats:
    return np.asarray(np.log10(density + _FLOOR))


def partition_means(
    signals: Floats, sfreq: float, low_hz: float, high_hz: float, count: int
) -> Floats:
    """The log spectrum's mean in each of `count` equal parts of a band."""
    edges_hz = np.linspace(low_hz, high_hz, count + 1)
    size = max(signals.shape[-1], int(np.ceil(sfreq * count / (high_hz - low_hz))))
    hz, density = power_spectrum(signals, sfreq, size)
    member = in_band(hz[:, None], edges_hz[:-1], edges_hz[1:])  # type: ignore[arg-type]
    return np.asarray(logarithm(density) @ (member / member.sum(axis=0)))


def spectrogram(signals: Floats, sfreq: float) -> tuple[Floats, Floats]:
    """Frequencies, and the density (..., n_frames, n_bins) in 2 s Hamming frames, 1 s apart."""
    frames = sliding_window_view(signals, round(2 * sfreq), axis=-1)[..., :: round(sfreq), :]
    return power_spectrum(frames * np.hamming(frames.shape[-1]), sfreq)


def growth_rates(power: Floats) -> Floats:
    """B of A·exp(Bt), per frame, fitted to the first two frames, the first three, and so on."""
    logs = np.log(power + _FLOOR)
    return np.array([np.polyfit(range(n), logs[:n], 1)[0] for n in range(2, power.size + 1)])
