"""How loud a sound may be. docs/safety.md says where the limits come from."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft, rfftfreq
from scipy.ndimage import median_filter

from calibration.levels.acoustics import (
    THIRD_OCTAVES_HZ,
    Spectra,
    a_weighting,
    band_edges_hz,
    decibels,
)
from calibration.profile import Curve
from drivers.arrays import Floats
from drivers.sound.interface import Samples

MAX_DBA = 85.0
# By third octave: 16 kHz, 20 kHz, then 25 to 100 kHz.
MAX_BAND_DB = {42: 75.0, 43: 70.0} | dict.fromkeys(range(44, 51), 100.0)

_TONAL = 20.0  # times the power of the bins around it
_NEIGHBOURS_HZ = 401
_HOP_S, _HOPS = 0.025, 8  # the meter averages over a fifth of a second


class Excess(NamedTuple):
    db: float  # over the limit; negative if it is below
    limit: str  # in words


def worst_excess(samples: Samples, spectra: Spectra, speaker: Curve) -> Excess:
    """Predict, before a sound is played, how close it comes to its nearest limit."""
    # Noise averages over a room's resonances, but a tone can sit on one.
    usual, peaked = (speaker.worst_case(for_tones=tones) for tones in (False, True))
    tonal = spectra.mean > _TONAL * median_filter(spectra.mean, _NEIGHBOURS_HZ)
    resonance = np.where(tonal, peaked.power_gain(spectra.hz) / usual.power_gain(spectra.hz), 1)
    found = [
        Excess(spectra.loudest_db(usual, weighting * resonance), limit)
        for limit, weighting in _against_limits(spectra.hz).items()
    ]
    # What passes here must not be silenced later, by the meter's shorter average.
    rate = round(2 * spectra.hz[-1])
    meter = LimitMeter(rate, speaker)
    metered = (meter.measure(samples[at : at + rate]) for at in range(0, samples.size, rate))
    return max([*found, *filter(None, metered)])


class LimitMeter:
    """A sound level meter for every limited band. `curve` gives a signal's level at the ear."""

    def __init__(self, rate: int, curve: Curve) -> None:
        self._hop = hop = round(_HOP_S * rate)
        hz = rfftfreq(2 * hop, 1 / rate)
        weightings = _against_limits(hz)
        self._limits = list(weightings)
        gain = curve.worst_case(for_tones=False).power_gain(hz)
        self._weights = np.array(list(weightings.values())) * gain / hop**2
        # The squares of these windows sum to one, so no energy is lost or counted twice.
        self._window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))
        self._pending: Floats = np.zeros(hop)
        self._recent: Floats = np.zeros((_HOPS - 1, len(weightings)))

    def measure(self, samples: Samples) -> Excess | None:
        """Add the next samples, and return their loudest moment, or None if they are too few."""
        hop = self._hop
        self._pending = np.append(self._pending, samples)
        if self._pending.size < 2 * hop:
            return None
        frames = sliding_window_view(self._pending, 2 * hop)[::hop]
        self._pending = self._pending[len(frames) * hop :]
        # A matrix product would wake BLAS's threads, which then spin beside the stimulus.
        power = np.einsum("fb,lb->fl", np.abs(rfft(frames * self._window)) ** 2, self._weights)
        power = np.vstack([self._recent, power])
        self._recent = power[1 - _HOPS :]
        loudest = sliding_window_view(power, _HOPS, axis=0).mean(axis=-1).max(axis=0)
        return Excess(float(decibels(loudest.max())), self._limits[loudest.argmax()])


def _against_limits(hz: Floats) -> dict[str, Floats]:
    """For each limit, the weighting under which a sound at that limit is at 0 dB."""
    weightings = {f"{MAX_DBA:g} dBA": a_weighting(hz) / 10 ** (MAX_DBA / 10)}
    for band, limit_db in MAX_BAND_DB.items():
        low_hz, high_hz = band_edges_hz(band)
        name = f"{limit_db:g} dB in the {THIRD_OCTAVES_HZ[band] / 1000:g} kHz third octave"
        weightings[name] = (hz >= low_hz) * (hz < high_hz) / 10 ** (limit_db / 10)
    return weightings
