"""Sound levels, as a meter would give them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.fft import rfft

from calibration.profile import Curve
from drivers.arrays import Floats
from drivers.sound.interface import Samples

ULTRASOUND_HZ = 20_000

_DECADE_HZ = (10, 12.5, 16, 20, 25, 31.5, 40, 50, 63, 80)
# From 20 Hz to 100 kHz. Band n has its exact centre at 10 ** (n / 10) Hz.
THIRD_OCTAVES_HZ = {n: _DECADE_HZ[n % 10] * 10 ** (n // 10 - 1) for n in range(13, 51)}

# IEC 61672-1, annex E.
_POLES_HZ = (20.598997, 107.65265, 737.86223, 12194.217)


def decibels(power: ArrayLike) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-30)))


def c_weighting(hz: Floats) -> Floats:
    """The C-weighting as a power gain. Like the standard, it ends with the 20 kHz band."""
    f2 = np.append(hz, 1000.0) ** 2
    gain = (f2 / (f2 + _POLES_HZ[0] ** 2) / (f2 + _POLES_HZ[3] ** 2)) ** 2
    return np.asarray(gain[:-1] / gain[-1] * (hz < 10**4.35))


def a_weighting(hz: Floats) -> Floats:
    f2 = np.append(hz, 1000.0) ** 2
    gain = f2**2 / (f2 + _POLES_HZ[1] ** 2) / (f2 + _POLES_HZ[2] ** 2)
    return np.asarray(c_weighting(hz) * gain[:-1] / gain[-1])


def band_edges_hz(band: int) -> tuple[float, float]:
    return 10 ** (band / 10 - 0.05), 10 ** (band / 10 + 0.05)


def bands_within(curve: Curve) -> list[int]:
    edges = {band: band_edges_hz(band) for band in THIRD_OCTAVES_HZ}
    return [n for n, (low, high) in edges.items() if curve.hz[0] <= low and high <= curve.hz[-1]]


@dataclass(frozen=True)
class Levels:
    a_db: float
    c_db: float
    z_db: float  # unweighted, as far as the curve reaches
    third_octaves_db: dict[str, float]  # by nominal hertz

    def __str__(self) -> str:
        return f"{self.a_db:.1f} dBA, {self.c_db:.1f} dBC, {self.z_db:.1f} dBZ"


@dataclass(frozen=True)
class Spectra:
    """A sound's mean square in each 1 Hz bin: overall, and in overlapping half seconds."""

    hz: Floats
    mean: Floats
    moments: NDArray[np.float32]  # (n_moments, n_bins)

    def power(self, low_hz: float = 0, high_hz: float = np.inf) -> float:
        return float(self.mean[(self.hz >= low_hz) & (self.hz < high_hz)].sum())

    def level_db(self, curve: Curve, weighting: Floats | float = 1.0) -> float:
        return float(decibels(self.mean @ (curve.power_gain(self.hz) * weighting)))

    def loudest_db(self, curve: Curve, weighting: Floats | float = 1.0) -> float:
        gain = (curve.power_gain(self.hz) * weighting).astype(np.float32)
        return float(decibels((self.moments @ gain).max()))

    def third_octave(self, band: int) -> Floats:
        """The weighting that passes one band."""
        low_hz, high_hz = band_edges_hz(band)
        return 1.0 * (self.hz >= low_hz) * (self.hz < high_hz)

    def levels(self, curve: Curve) -> Levels:
        def level(weighting: Floats | float) -> float:
            return round(self.level_db(curve, weighting), 2)

        bands = {
            f"{THIRD_OCTAVES_HZ[n]:g}": level(self.third_octave(n)) for n in bands_within(curve)
        }
        return Levels(level(a_weighting(self.hz)), level(c_weighting(self.hz)), level(1.0), bands)


def measure_spectra(samples: Samples, rate: int) -> Spectra:
    hop = rate // 2
    # The squares of these windows sum to one, so no energy is lost or counted twice.
    window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(np.float32)
    lead = hop - min(samples.size, hop) // 2  # centres a short sound in its first window
    padded = np.pad(samples, (lead + hop, 3 * hop))
    starts = range(0, lead + hop + samples.size, hop)
    energy = np.empty((len(starts), hop + 1), np.float32)
    for row, start in enumerate(starts):
        energy[row] = np.abs(rfft(padded[start : start + 2 * hop] * window)) ** 2 / hop
    mean = energy.sum(axis=0, dtype=np.float64) / samples.size
    energy /= min(hop, samples.size)
    return Spectra(np.arange(hop + 1) * rate / (2 * hop), mean, energy)


def smooth_response(hz: Floats, power_gain: Floats, low_hz: float, high_hz: float) -> Curve:
    """The mean and the greatest gain in each 24th of an octave."""
    centres = np.geomspace(low_hz, high_hz, round(24 * np.log2(high_hz / low_hz)) + 1)
    area = np.append(0, np.cumsum((power_gain[1:] + power_gain[:-1]) / 2 * np.diff(hz)))
    below, above = centres * 2 ** (-1 / 48), np.minimum(centres * 2 ** (1 / 48), hz[-1])
    means = (np.interp(above, hz, area) - np.interp(below, hz, area)) / (above - below)
    peaks = np.maximum.reduceat(power_gain[hz <= above[-1]], np.searchsorted(hz, below) - 1)
    return Curve(
        hz=tuple(centres.round(2)),
        db=tuple(decibels(means).round(2)),
        peak_db=tuple(decibels(np.maximum(peaks, means)).round(2)),
    )
