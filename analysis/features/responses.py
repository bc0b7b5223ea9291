"""Responses to events that overlap, separated by regression (Thielen et al. 2021).

A window is EEG of shape (n_channels, n_times). Its trains have an impulse at each event, a row for
each kind, and begin `n_lags - 1` samples earlier, since those events are still being answered.
A response has the shape (n_kinds, n_lags, n_channels).
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from analysis.computing.arrays import Floats

_SHRINKAGE = 0.005  # of the median eigenvalue, so that one wild channel does not set it
_MIN_EIGENVALUE = 1e-9  # of the largest: a flat channel and an average reference give zero
_NEIGHBOURS, _MOST_OF_NEIGHBOURS = 17, 1.5


def impulse_trains(places: Sequence[Floats], n_times: int) -> Floats:
    """One row for each array of places, in samples. An impulse between two samples is shared."""
    trains = np.zeros((len(places), n_times + 2))
    for train, all_places in zip(trains, places, strict=True):
        inside = all_places[(all_places > -1) & (all_places < n_times)] + 1
        before = inside.astype(np.int64)
        np.add.at(train, before, 1 - (inside - before))
        np.add.at(train, np.minimum(before + 1, n_times + 1), inside - before)
    return trains[:, 1:-1]


def estimate_response(window: Floats, trains: Floats, ridge: float) -> Floats:
    """Ridge regression of each channel on the trains. `ridge` is relative to a train's power."""
    design = _lagged(trains, trains.shape[1] - window.shape[1] + 1)
    gram = design.T @ design
    gram += max(ridge * gram.diagonal().mean(), 1e-12) * np.eye(len(gram))
    weights = np.linalg.solve(gram, design.T @ window.T)
    return np.asarray(weights).reshape(len(trains), -1, len(window))


def denoised_mean(responses: Floats) -> Floats:
    """The mean of several responses, without the spatial patterns that are mostly noise.

    Their scatter gives the mean's noise, and each pattern is kept by its share of signal.
    """
    mean, n_channels = responses.mean(axis=0), responses.shape[-1]
    rows, scatter = mean.reshape(-1, n_channels), (responses - mean).reshape(-1, n_channels)
    if not scatter.any():
        return np.asarray(mean)
    in_noise_sds = rows @ whitener(scatter.T) * np.sqrt(len(responses) - 1)
    waves, sizes, _ = np.linalg.svd(in_noise_sds, full_matrices=False)
    signal_share = 1 - len(rows) / np.maximum(sizes**2, len(rows))
    return np.asarray(waves * signal_share @ waves.T @ rows).reshape(mean.shape)


def predict(response: Floats, trains: Floats) -> Floats:
    """The window that these events would evoke, without noise."""
    return (_lagged(trains, response.shape[1]) @ response.reshape(-1, response.shape[2])).T


def whitener(window: Floats) -> Floats:
    """The inverse root of the window's own covariance, so that a loose electrode counts little."""
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(window)))
    live = variances > _MIN_EIGENVALUE * variances[-1]
    variances, axes = variances[live], axes[:, live]
    floor = _SHRINKAGE * np.median(variances) if live.any() else 0.0
    return np.asarray(axes / np.sqrt(variances + floor) @ axes.T)


def locking_z(window: Floats, predictions: Floats) -> Floats:
    """How well the window agrees with each prediction, in standard deviations of chance.

    Each frequency gives one term. In EEG that is not locked to the events their phases are random,
    so the sum over its own spread is standard normal, whatever the EEG's spectrum and size.
    """
    white = whitener(window)
    weighted = np.fft.rfft(white @ white @ window).conj()
    terms = np.einsum("cf,pcf->pf", weighted, np.fft.rfft(predictions))
    # All codes share the display's rhythm, so a line in the spectrum vouches for none of them.
    sizes = np.abs(terms)
    most = _MOST_OF_NEIGHBOURS * uniform_filter1d(sizes, _NEIGHBOURS, axis=1)
    terms *= np.minimum(1, most / np.maximum(sizes, 1e-300))
    spread = np.sqrt((np.abs(terms) ** 2).sum(axis=1) / 2)
    return np.asarray(terms.real.sum(axis=1) / np.maximum(spread, 1e-300))


def _lagged(trains: Floats, n_lags: int) -> Floats:
    """The design matrix, with a column for each kind and lag."""
    columns = sliding_window_view(trains, n_lags, axis=1)[..., ::-1].swapaxes(0, 1)
    design = columns.reshape(len(columns), -1)
    return np.asarray(design - design.mean(axis=0))
