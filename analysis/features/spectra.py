"""Fourier spectra along the last axis. Bands include their lower edge and not their upper."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.computing.arrays import Bools, Floats

BANDS_HZ = {"alpha": (8, 13), "low-beta": (13, 20), "high-beta": (20, 30), "gamma": (30, 43)}

_FLOOR = 1e-12  # keeps the logarithm of a dead channel finite
_HAIR_HZ = 1e-9  # a bin on an edge may be computed just below it


def power_spectrum(signals: Floats, sfreq: float, size: int | None = None) -> tuple[Floats, Floats]:
    """Frequencies and one-sided density, without a taper. `size` pads with zeros."""
    density = 2 * np.abs(np.fft.rfft(signals, size)) ** 2 / (sfreq * signals.shape[-1])
    return np.asarray(np.fft.rfftfreq(size or signals.shape[-1], 1 / sfreq), np.float64), density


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
