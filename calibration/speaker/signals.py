"""Test signals, and the response that a sweep reveals."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from drivers.arrays import Floats
from drivers.sound.interface import Samples

BOTTOM_HZ = 20.0
TOP_SHARE = 0.49  # of the sample rate

_DIP_HZ = (12_000, 14_000, 22_500, 25_000)  # around the 16 and 20 kHz third octaves
_BEFORE_S, _AFTER_S = 0.02, 0.4  # of the impulse response, around the direct sound


def at_level(samples: Floats | Samples, level_dbfs: float) -> Samples:
    """Scale the samples to this level, where 0 dBFS is an RMS of 1."""
    return np.asarray(samples * 10 ** (level_dbfs / 20) / np.sqrt(np.mean(samples**2)), np.float32)


def sweep(rate: int, seconds: float, low_hz: float = BOTTOM_HZ / 2, dip_db: float = 0.0) -> Floats:
    """An exponential sweep, which puts the speaker's harmonics before its impulse response."""
    times_s = np.arange(round(seconds * rate)) / rate
    rising = signal.chirp(times_s, low_hz, seconds, rate / 2, "logarithmic", phi=-90)
    hz = np.geomspace(low_hz, rate / 2, times_s.size)
    rising *= 10 ** (-np.interp(hz, _DIP_HZ, [0, dip_db, dip_db, 0]) / 20)
    return np.asarray(rising * signal.windows.tukey(times_s.size, 0.004))


def pink_noise(rate: int, seconds: float, low_hz: float, high_hz: float) -> Floats:
    size = round(seconds * rate)
    hz = fft.rfftfreq(size, 1 / rate)
    phase = np.exp(2j * np.pi * np.random.default_rng(0).random(hz.size))
    noise = fft.irfft(phase * (hz >= low_hz) * (hz <= high_hz) / np.sqrt(np.maximum(hz, 1)), size)
    return np.asarray(noise * signal.windows.tukey(size, 0.1 / seconds))


def two_tones(rate: int, seconds: float, *hz: float) -> Floats:
    times_s = np.arange(round(seconds * rate)) / rate
    tones = np.sin(2 * np.pi * np.outer(hz, times_s)).sum(axis=0)
    return np.asarray(tones * signal.windows.tukey(times_s.size, 0.2 / seconds))


@dataclass(frozen=True)
class Response:
    """The response of the whole path from the sound card's output to its input."""

    hz: Floats
    power_gain: Floats  # with the noise in it, so it is never too low
    noise_gain: Floats
    lag: int  # of the direct sound, in samples
    prominence: float  # its height over the noise

    def band_gain(self, low_hz: float, high_hz: float) -> tuple[float, float]:
        inside = (self.hz >= low_hz) & (self.hz < high_hz)
        return float(self.power_gain[inside].mean()), float(self.noise_gain[inside].mean())


def deconvolve(played: Samples, heard: Samples, silence: Samples, rate: int) -> Response:
    """Work out the response from a sweep. `silence` is a recording of the room's noise."""
    size = fft.next_fast_len(heard.size + played.size)
    spectrum = fft.rfft(played.astype(float), size)
    inverse = spectrum.conj() / (np.abs(spectrum) ** 2 + 1e-7 * np.abs(spectrum).max() ** 2)
    impulse, noise = (
        fft.irfft(fft.rfft(np.resize(x, heard.size).astype(float), size) * inverse, size)
        for x in (heard, silence)
    )
    height = np.abs(impulse[: heard.size - played.size])
    # An echo can be louder than the direct sound, but not earlier.
    first = int((height >= height.max() / 2).argmax())
    lag = first + int(height[first : first + rate // 5000].argmax())
    around = np.arange(lag - round(_BEFORE_S * rate), lag + round(_AFTER_S * rate))
    window = signal.windows.tukey(around.size, _BEFORE_S / _AFTER_S)
    gains = (np.abs(fft.rfft(x[around] * window, rate)) ** 2 for x in (impulse, noise))
    usual = max(float(np.sqrt(np.mean(height**2))), 1e-30)
    hz = np.linspace(0, rate // 2, rate // 2 + 1)
    return Response(hz, next(gains), next(gains), lag, float(height[lag] / usual))
