"""Where the electrodes lie, and their spectrum."""

from collections.abc import Collection
from typing import Any

import numpy as np
from scipy.signal import welch

from analysis.for_rig.watching import choose_sites, from_above, placed
from drivers.amplifiers.interface import StreamInfo
from rig.console.server.scope import Scope

ALPHA_HZ = 8, 13

_SPECTRUM_S = 3.0
_HIGHEST_HZ = 70
_MAX_SITES = 16


def places(stream: StreamInfo) -> dict[str, list[float]]:
    """Seen from above, for those electrodes whose names give their place."""
    names = placed(name for name in stream.ch_names if name not in stream.not_eeg)
    return {name: from_above(name).round(3).tolist() for name in names}


def site_rows(stream: StreamInfo, flat: Collection[str] = ()) -> list[int]:
    """The electrodes nearest the visual cortex, or some from all over the cap."""
    eeg = [name for name in stream.ch_names if name not in stream.not_eeg]
    sites = choose_sites([name for name in eeg if name not in flat] or eeg)
    return [stream.ch_names.index(name) for name in sites[:: -(-len(sites) // _MAX_SITES)]]


def spectrum(scope: Scope, chosen: str | None, flat: Collection[str]) -> dict[str, Any] | None:
    """Of the last seconds, unfiltered, in µV² per hertz."""
    stream = scope.stream
    names = stream.ch_names
    rows = [names.index(chosen)] if chosen in names else site_rows(stream, flat)
    volts, size = scope.recent([*rows, -1], _SPECTRUM_S), round(stream.sfreq)
    if volts.shape[1] < size:
        return None
    referenced = stream.unreferenced and chosen not in (*flat, *stream.not_eeg)
    microvolts = np.nan_to_num(1e6 * (volts[:-1] - referenced * volts[-1]), posinf=0, neginf=0)
    hz, density = welch(microvolts, stream.sfreq, nperseg=size, noverlap=size * 3 // 4)
    density, shown = density.mean(axis=0), (hz > 0) & (hz <= _HIGHEST_HZ)
    alpha = density[(hz >= ALPHA_HZ[0]) & (hz <= ALPHA_HZ[1])].sum() * stream.sfreq / size
    return {
        "sites": [names[row] for row in rows],
        "hz": hz[shown].tolist(),
        "density": density[shown].tolist(),
        "alpha_uv": float(np.sqrt(alpha)),
    }
