"""The artifact removal of Yamashita et al. (2020, §4.1.2)."""

import warnings

import numpy as np
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from analysis.computing.arrays import Floats
from analysis.features.emd import intrinsic_modes
from analysis.features.spectra import power_spectrum

# The paper names whole hertz: δ 1–3, θ 4–8, α 9–13, β 14–23 and γ from 24. Drift counts as δ.
_EDGES_HZ = (3.5, 8.5, 13.5, 23.5)
_KEPT_VARIANCE = 0.8
_NO_SIGNAL = 1e-12  # µV²: what rounding leaves of a flat stretch


def without_artifacts(signals: Floats, sfreq: float, max_iter: int = 200) -> Floats:
    """Rebuilt from the leading independent components, less their modes that are mostly δ."""
    centred = signals - signals.mean(axis=1, keepdims=True)
    variances = np.linalg.eigvalsh(centred @ centred.T)[::-1]
    if not variances[0] > _NO_SIGNAL:
        return np.zeros_like(signals)
    count = 1 + int((variances.cumsum() > _KEPT_VARIANCE * variances.sum()).argmax())
    ica = FastICA(count, fun="cube", max_iter=max_iter, random_state=0)
    with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
        # Gaussian components have no best rotation, and any rotation of them will do.
        warnings.simplefilter("ignore", ConvergenceWarning)
        components = ica.fit_transform(centred.T).T
    return np.asarray(ica.mixing_ @ [_without_slow_modes(one, sfreq) for one in components])


def _without_slow_modes(component: Floats, sfreq: float) -> Floats:
    modes = intrinsic_modes(component)
    hz, density = power_spectrum(modes, sfreq)
    band = np.searchsorted(_EDGES_HZ, hz)
    strongest = np.array([np.bincount(band, mode).argmax() for mode in density])
    return np.asarray(modes[strongest > 0].sum(axis=0))
