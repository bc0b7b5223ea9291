"""Finding a known sound in what a microphone heard."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from drivers.arrays import Floats
from drivers.sound.interface import Samples

LONGEST_ROUND_TRIP_S = 0.7

_MIN_LIKENESS = 0.05
_CHANCE_LIKENESS = 6.0  # over the square root of the band's degrees of freedom
# A digital loopback has no noise, so even a resampler's leakage would look like the sound.
_MIN_GAIN = 10 ** (-80 / 20)
_RIVAL = 0.9


@dataclass(frozen=True)
class Match:
    lag: int  # samples
    spread: int  # lags this far off fit almost as well
    gain_db: float  # from what was played to its direct sound in what was heard


@dataclass(frozen=True)
class Powers:
    """Mean squares by frequency."""

    hz: Floats
    played: Floats
    coherent: Floats  # of what was heard, the part that the played sound explains
    total: Floats  # all that was heard


def find_sound(played: Samples, heard: Samples, rate: int, low_hz: float) -> Match | None:
    """Where in `heard` the part of `played` above `low_hz` lies, if it is there at all."""
    size = fft.next_fast_len(heard.size)
    above = fft.rfftfreq(size, 1 / rate) >= low_hz
    ours, theirs = (fft.rfft(_eased(x, rate), size) * above for x in (played, heard))
    # Without the negative frequencies, the inverse transform gives the envelope.
    envelope = np.abs(fft.ifft(theirs * ours.conj(), size))[: heard.size - played.size + 1]
    lag = int(envelope.argmax())
    our_energy, their_energy = (float(np.vdot(x, x).real) / size for x in (ours, theirs))
    likeness = max(_MIN_LIKENESS, _CHANCE_LIKENESS / np.sqrt(above.mean() * played.size))
    chance = likeness * np.sqrt(our_energy * their_energy * played.size / heard.size)
    if envelope[lag] <= max(chance, _MIN_GAIN * our_energy):
        return None
    spread = np.abs(np.flatnonzero(envelope >= _RIVAL * envelope[lag]) - lag).max()
    return Match(lag, int(spread), float(20 * np.log10(envelope[lag] / our_energy)))


def heard_powers(played: Samples, heard: Samples, rate: int) -> Powers:
    """Compare the spectra of what was played and what was heard, which must be aligned."""
    options = {"fs": rate, "nperseg": min(8192, played.size // 4), "detrend": False}
    hz, shared = signal.csd(played.astype(float), heard.astype(float), **options)
    own, total = (signal.welch(x.astype(float), **options)[1] for x in (played, heard))
    coherent = np.abs(shared) ** 2 / (own + 1e-9 * own.max())
    return Powers(hz, own * hz[1], coherent * hz[1], total * hz[1])


def _eased(samples: Samples, rate: int) -> Floats:
    """Taper both ends, since an abrupt cut would spread audible sound into the ultrasound."""
    return np.asarray(samples * signal.windows.tukey(samples.size, 0.004 * rate / samples.size))
