"""A speaker, a room and a microphone beside the ear."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from drivers.sound.interface import SOUND_CM_PER_S

RATE = 96_000

_TAPS = 2**14

Points = tuple[tuple[float, float], ...]  # hertz and decibels


def between(points: Points, hz: NDArray[np.float64]) -> NDArray[np.float64]:
    known_hz, db = np.array(points).T
    return np.asarray(np.interp(np.log(np.maximum(hz, 1)), np.log(known_hz), db))


@dataclass(frozen=True)
class Room:
    """The simulated room's true acoustics. Levels are dB SPL for a signal whose RMS is 1."""

    drift_ppm: float = -30.0
    dac_lag_s: float = 0.003  # the output is this much later than the card reports
    distance_cm: float = 200.0
    speaker_db: Points = (
        (20, 70), (80, 97), (300, 101), (1000, 99), (2500, 94), (6000, 102), (15_000, 96),
        (26_000, 101), (40_000, 93), (48_000, 80),
    )  # fmt: skip
    microphone_db: Points = ((20, 121), (1000, 120), (12_000, 118), (30_000, 122), (48_000, 126))
    reverberation_db: float = -9.0  # against the direct sound
    noise_db: float = 25.0
    distortion: float = 0.02  # the speaker gives x + distortion × x²
    sync_leak: float = 0.0  # the share of the sync channel that reaches the speaker
    jitter_s: float = 0.0003  # the mean delay of a timestamp

    @property
    def latency_s(self) -> float:
        """From the reported DAC time to the ear."""
        return self.dac_lag_s + self.distance_cm / SOUND_CM_PER_S

    @cached_property
    def at_ear(self) -> NDArray[np.float64]:
        """The impulse response without its latency, in units of 20 µPa."""
        echoes = np.random.default_rng(0).normal(size=_TAPS) * np.exp(-np.arange(_TAPS) / 2000)
        echoes[:300] = 0
        echoes *= 10 ** (self.reverberation_db / 20) / np.linalg.norm(echoes)
        echoes[0] = 1
        return _filtered(echoes, self.speaker_db, sign=1)

    @cached_property
    def recorded(self) -> NDArray[np.float64]:
        """The impulse response as the microphone's input records it."""
        return _filtered(self.at_ear, self.microphone_db, sign=-1)


def _filtered(taps: NDArray[np.float64], points: Points, sign: int) -> NDArray[np.float64]:
    """Apply the minimum-phase filter that has this gain."""
    size = 4 * _TAPS
    log_gain = sign * between(points, np.linspace(0, RATE / 2, size // 2 + 1)) * np.log(10) / 20
    cepstrum = np.fft.irfft(log_gain)
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    return np.fft.irfft(np.fft.rfft(taps, size) * np.exp(np.fft.rfft(cepstrum)))[:_TAPS]
