from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Tape:
    """EEG to be replayed."""

    volts: NDArray[np.float64]  # (n_channels, n_samples)
    sfreq: float
    ch_names: tuple[str, ...]
    triggers: NDArray[np.int64] | None = None  # a code for each sample
