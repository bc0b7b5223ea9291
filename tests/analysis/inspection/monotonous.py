"""EEG with little variety, in which unrelated recordings look alike. Each gives volts."""

import numpy as np
from scipy import signal

N_CHANNELS = 4


def _background(rng, sfreq, seconds, top_hz):
    """Falling with frequency, low-passed, and mostly shared by the channels."""
    white = rng.normal(size=(N_CHANNELS + 1, round((seconds + 2) * sfreq)))
    red = signal.lfilter([1], [1, -np.exp(-2 * np.pi / sfreq)], white[1:] + 2 * white[0])
    smooth = signal.sosfilt(signal.butter(8, top_hz, fs=sfreq, output="sos"), red)
    return 10e-6 * smooth[:, round(2 * sfreq) :] / smooth.std()


def _with_wave(wave, top_hz=40):
    def make(rng, sfreq, seconds):
        volts = _background(rng, sfreq, seconds, top_hz)
        times_s = np.arange(volts.shape[1]) / sfreq
        return volts + np.linspace(0.6, 1, N_CHANNELS)[:, None] * wave(times_s, rng)

    return make


def _hum(times_s, rng):
    phase = 2 * np.pi * 50 * (times_s + rng.random())
    return 2e-3 * (np.sin(phase) + 0.2 * np.sin(3 * phase))


def _alpha(times_s, rng):
    return 300e-6 * np.sin(2 * np.pi * (10 * times_s + rng.random()))


def _response(times_s, rng):
    """The same in every recording, at the same times."""
    return 300e-6 * np.exp(-0.5 * ((times_s % 1 - 0.1) / 0.015) ** 2)


# How each is made, and its sample rate.
KINDS = {
    "low-passed": (_with_wave(lambda *_: 0, top_hz=12), 500.0),
    "oversampled": (_with_wave(lambda *_: 0), 2048.0),
    "humming": (_with_wave(_hum), 500.0),
    "rhythmic": (_with_wave(_alpha), 250.0),
    "stimulated": (_with_wave(_response), 256.0),
}


def monotonous(kind, *seed, seconds=30):
    make, sfreq = KINDS[kind]
    return make(np.random.default_rng(seed), sfreq, seconds)
