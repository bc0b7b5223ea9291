"""Measures of an averaged pattern-reversal response (Power, Lalor and Reilly 2006, §III B)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.signal import find_peaks

from analysis.computing.arrays import Floats
from analysis.features.autoregression import burg
from analysis.signals import filters

SFREQ = 512.0
P100_WINDOW_S = (0.078, 0.117)

# Pass edge, stop edge and attenuation. The paper gives no figures for the bands' skirts.
HIGH_PASS = (2, 1, 60)
LOW_PASS = (35, 45, 50)
BAND_EDGES = {"alpha": ((8, 5, 40), (15, 18, 40)), "beta": ((15, 12, 40), (30, 33, 40))}

Measure = Literal[
    "P100", "N75", "N135", "P100-N75", "P100-N135", "alpha", "beta", "AR3", "AR4", "AR5", "AR6"
]


@dataclass(frozen=True)
class Peaks:
    """Sample numbers in a response."""

    n75: int
    p100: int
    n135: int
    flagged: bool  # the window held no local maximum, so its largest value stands in


def find_vep_peaks(response: Floats, sfreq: float) -> Peaks:
    """The first local maximum in the P100's window, and the local minima on either side."""
    first, last = (round(edge_s * sfreq) for edge_s in P100_WINDOW_S)
    maxima, minima = find_peaks(response)[0], find_peaks(-response)[0]
    inside = maxima[(maxima >= first) & (maxima <= last)]
    p100 = inside[0] if inside.size else first + response[first : last + 1].argmax()
    before, after = minima[minima < p100], minima[minima > p100]
    n75 = before[-1] if before.size else response[:p100].argmin()
    n135 = after[0] if after.size else p100 + response[p100:].argmin()
    return Peaks(int(n75), int(p100), int(n135), flagged=not inside.size)


def power_ratio(responses: Floats, band: str) -> Floats:
    """The share of each response's power that lies in the band."""
    kept = responses
    for edge in BAND_EDGES[band]:
        kept = filters.apply_fir(kept, filters.equiripple(SFREQ, *edge))
    return np.asarray((kept**2).sum(axis=-1) / np.maximum((responses**2).sum(axis=-1), 1e-12))


def measure(responses: Floats, names: Sequence[Measure]) -> Floats:
    """From (n_samples, n_channels, n_times) to (n_samples, n_channels, n_values)."""
    rows = responses.reshape(-1, responses.shape[-1])
    peaks = [find_vep_peaks(row, SFREQ) for row in rows]

    def heights(peak: str) -> Floats:
        return rows[range(len(rows)), [getattr(found, peak.lower()) for found in peaks]]

    def values(name: str) -> Floats:
        if name in BAND_EDGES:
            return power_ratio(rows, name)
        if name.startswith("AR"):
            return np.array([burg(row, int(name[2:])) for row in rows])
        peak, _, against = name.partition("-")
        return heights(peak) - (heights(against) if against else 0)

    return np.column_stack([values(name) for name in names]).reshape(*responses.shape[:2], -1)
