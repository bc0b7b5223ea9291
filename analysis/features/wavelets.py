"""Scalograms, and their alignment when onsets are unknown."""

import numpy as np
from mne.time_frequency import morlet
from scipy.signal import fftconvolve

from analysis.computing.arrays import Floats, Ints


def scalogram(signal: Floats, sfreq: float, hz: Floats, n_cycles: float) -> Floats:
    """The squared complex Morlet transform, of shape (n_frequencies, n_times)."""
    wavelets = morlet(sfreq, hz, n_cycles, zero_mean=True)
    return np.abs([fftconvolve(signal, wavelet, mode="same") for wavelet in wavelets]) ** 2


def best_shifts(scalograms: Floats, template: Floats) -> Ints:
    """By how many samples each must be rolled back to correlate best with the template."""
    # Rolling changes neither a mean nor a norm, so the largest product is the best correlation.
    cross = np.einsum("nft,ft->nt", np.fft.rfft(scalograms), np.fft.rfft(template).conj())
    return np.asarray(np.fft.irfft(cross, template.shape[1]).argmax(axis=1))


def aligned(scalograms: Floats, template: Floats) -> Floats:
    size = template.shape[1]
    times = (np.arange(size) + best_shifts(scalograms, template)[:, None]) % size
    return np.take_along_axis(scalograms, times[:, None], axis=2)


def region_means(scalograms: Floats, n_regions: int) -> Floats:
    """Each scalogram as one row: its frequencies' means in equal stretches of time."""
    size = scalograms.shape[2]
    region = np.arange(size) * min(n_regions, size) // size
    member = region[:, None] == np.arange(region[-1] + 1)
    return np.asarray(scalograms @ (member / member.sum(axis=0))).reshape(len(scalograms), -1)
