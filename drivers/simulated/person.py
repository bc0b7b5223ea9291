"""A simulated person's scalp potentials."""

from collections import deque

import numpy as np
from numpy.typing import NDArray
from scipy.signal import fftconvolve, firwin2

from drivers.arrays import Floats
from drivers.simulated.traits import ELECTRODES, Traits, spread

SFREQ = 256.0
MAINS_HZ = 50

_BLOCK = 1024
_TAPS = 513
_SOURCE_VOLTS = 25e-6
_PEAK_WIDTH_S = np.array([0.008, 0.011, 0.016])
_RESPONSE_S = 0.3
_BLINKS_PER_S = 0.2
_FLASH_S = 0.05
_FLICKER = 3  # after so many changes within one response, the response is that to flicker
_PAUSE_S, _BUILDING_S = 0.5, 8.0  # a pause that ends a sound; the response's rise time
_NOTICEABLE = 0.09  # between the strengths of a small disc at 5% and at 10% contrast
_BLINK_VOLTS = 110e-6 * spread(np.array([0.0, 1.15]), 0.45)


class Person:
    """Ongoing rhythms, noise and blinks, plus a response to each change of light and to sound.

    That ultrasound evokes one is the paper's claim. It is built in here, and so proves nothing.
    """

    ch_names = tuple(ELECTRODES)

    def __init__(self, traits: Traits, rng: np.random.Generator) -> None:
        self._traits, self._rng = traits, rng
        self._filters = _source_filters(traits)
        self._white = rng.normal(size=(len(self._filters), _TAPS - 1))
        self._arousal = np.zeros((len(self._filters), 1))
        self._ongoing = np.empty((len(self.ch_names), 0))
        self._seen: deque[tuple[float, Floats, Floats]] = deque()  # with its peaks' times and volts
        self._changes_s: deque[float] = deque(maxlen=_FLICKER + 1)
        self._heard: deque[tuple[float, float]] = deque()
        self.noticed_a_flash = False

    def hear(self, start_s: float, stop_s: float) -> None:
        """The speaker sounds, at any pitch, between these times."""
        if self._heard and start_s - self._heard[-1][1] < _PAUSE_S:
            start_s = self._heard.pop()[0]
        self._heard.append((start_s, stop_s))

    def see(self, time_s: float, strength: float) -> None:
        """The light changes at `time_s`. A strength of 1, or -1 if it dims, evokes the most."""
        traits, size, dims = self._traits, abs(strength), int(strength < 0)
        self._changes_s.append(time_s)
        if len(self._changes_s) > _FLICKER and time_s - self._changes_s[0] < _RESPONSE_S:
            peaks = traits.flicker_latency_s[dims], size * traits.flicker_volts[dims]
            self._seen.append((time_s, *peaks))
        elif self._seen and time_s - self._seen[-1][0] < _FLASH_S:
            self.noticed_a_flash |= size > _NOTICEABLE
        else:
            self._seen.append((time_s, traits.peak_latency_s, size * traits.peak_volts))

    def scalp_volts(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The next samples, shape (n_channels, n_samples), which fall at the given host times."""
        while self._ongoing.shape[1] < times_s.size:
            self._ongoing = np.hstack([self._ongoing, self._ongoing_block()])
        volts, self._ongoing = np.hsplit(self._ongoing, [times_s.size])
        volts = volts + np.outer(self._traits.hum_volts, np.sin(2 * np.pi * MAINS_HZ * times_s))
        while self._seen and self._seen[0][0] + _RESPONSE_S < times_s[0]:
            self._seen.popleft()
        for seen_s, latency_s, peak_volts in self._seen:
            from_peak_s = times_s - seen_s - latency_s[:, None]
            peaks = np.exp(-0.5 * (from_peak_s / _PEAK_WIDTH_S[:, None]) ** 2)
            volts += peak_volts @ peaks
        while self._heard and self._heard[0][1] < times_s[0]:
            self._heard.popleft()
        for start_s, stop_s in self._heard:
            since_s = np.where(times_s < stop_s, np.maximum(times_s - start_s, 0), 0)
            rhythms = np.sin(2 * np.pi * np.outer(self._traits.listening_hz, since_s))
            volts -= self._traits.listening_volts @ rhythms * np.expm1(-since_s / _BUILDING_S)
        return volts

    def _ongoing_block(self) -> NDArray[np.float64]:
        traits, rng = self._traits, self._rng
        fresh = rng.normal(size=(len(self._filters), _BLOCK))
        self._white = np.hstack([self._white[:, 1 - _TAPS :], fresh])
        sources = fftconvolve(self._white, self._filters, mode="valid", axes=1)
        # Each source waxes and wanes over seconds, so no two windows have the same power.
        before = self._arousal
        self._arousal = 0.6 * before + rng.normal(0, 0.12, before.shape)
        sources *= np.exp(before + (self._arousal - before) * np.linspace(0, 1, _BLOCK))
        noise = traits.sensor_noise_volts[:, None] * rng.normal(size=(len(traits.mixing), _BLOCK))
        volts = traits.mixing @ sources + noise + traits.offset_volts[:, None]
        times_s = np.arange(_BLOCK) / SFREQ
        for _ in range(rng.poisson(_BLINKS_PER_S * _BLOCK / SFREQ)):
            blink_s = rng.uniform(0.3, times_s[-1] - 0.3)
            shape = np.exp(-0.5 * ((times_s - blink_s) / 0.07) ** 2)
            volts += rng.uniform(0.6, 1.4) * np.outer(_BLINK_VOLTS, shape)
        return np.asarray(volts)


def _source_filters(traits: Traits) -> NDArray[np.float64]:
    """One FIR filter for each source, which turns white noise into its spectrum."""
    hz = np.linspace(0, SFREQ / 2, _TAPS)
    falling = np.maximum(hz, 1.0) ** (-traits.slope / 2) * 10 ** ((traits.slope - 1.3) / 2)
    alpha = np.exp(-0.5 * ((hz - traits.alpha_hz) / 1.1) ** 2)
    beta = np.exp(-0.5 * ((hz - traits.beta_hz) / 3.5) ** 2)
    gains = falling * (1 + np.outer(traits.alpha_gain, alpha) + np.outer(traits.beta_gain, beta))
    return np.array([_SOURCE_VOLTS * firwin2(_TAPS, hz, gain, fs=SFREQ) for gain in gains])
