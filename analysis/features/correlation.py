import numpy as np

from analysis.computing.arrays import Floats


def channel_correlations(epochs: Floats, centre: bool) -> Floats:
    """One value for each pair of channels. Yamashita et al. (2020, eq. 3) do not `centre`."""
    if centre:
        epochs = epochs - epochs.mean(axis=-1, keepdims=True)
    products = epochs @ epochs.swapaxes(-1, -2)
    norms = np.sqrt(np.maximum(np.diagonal(products, axis1=-2, axis2=-1), 1e-300))
    first, second = np.triu_indices(epochs.shape[-2], 1)
    return np.asarray(products[..., first, second] / (norms[..., first] * norms[..., second]))
