"""Reading music, and splitting it at 20 kHz."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import soundfile
from scipy import ndimage, signal

from calibration.levels.acoustics import ULTRASOUND_HZ, decibels
from drivers.sound.interface import Samples
from protocols.sounds import Part
from rig.errors import RigError

MIN_ULTRASOUND_RATE = 88_200
MAX_SAMPLES = 2**29  # over all channels: 46 minutes of stereo at 96 kHz
MIN_SECONDS = 0.2
RAMP_S = 0.05

_MAX_RATE = 768_000
TRANSITION_HZ = 400
_ATTENUATION_DB = 130
_CHUNK = 2**20
_ABOVE_CD_HZ = 22_500  # a CD that was resampled still has music up to 22,050 Hz


def read_music(file: Path, start_s: float = 0, seconds: float | None = None) -> tuple[Samples, int]:
    """Samples of the shape (n_frames, n_channels), and their rate."""
    if not file.is_file():
        raise RigError(f"There is no music file {file}. Check the path.")
    try:
        with file.open("rb") as opened, soundfile.SoundFile(opened) as sound:
            rate, first = int(sound.samplerate), round(start_s * sound.samplerate)
            count = sound.frames if seconds is None else round(seconds * rate)
            if count * sound.channels > MAX_SAMPLES or rate > _MAX_RATE:
                raise RigError(
                    f"{file} is over the limit of {MAX_SAMPLES:,} samples or {_MAX_RATE} Hz. "
                    "Export a shorter part of it; or, if it was streamed, save it with its length."
                )
            if (needed := max(first + count, MIN_SECONDS * rate)) > sound.frames:
                raise RigError(
                    f"{file} lasts {sound.frames / rate:.2f} s, and {needed / rate:g} s are "
                    "needed. Use a longer piece, or a shorter duration."
                )
            sound.seek(first)
            samples = sound.read(count, dtype="float32", always_2d=True)
    except soundfile.SoundFileError as error:
        raise _unreadable(file) from error
    if len(samples) < count or not np.isfinite(samples).all():
        raise _unreadable(file)
    return samples, rate


def require_ultrasound_rate(file: Path, rate: int) -> None:
    if rate < MIN_ULTRASOUND_RATE:
        raise RigError(
            f"{file} is sampled at {rate} Hz, too slowly to hold ultrasound. Use a recording "
            "made at 96 kHz or more; resampling this one would add nothing."
        )


def has_ultrasound(samples: Samples, rate: int) -> bool:
    """Whether it holds more above 22 kHz than a noise floor, which is faint, steady and smooth."""
    if rate < MIN_ULTRASOUND_RATE:
        return False
    size = 4096
    starts = np.unique(np.linspace(0, samples.size - size, 2000).astype(int) // size * size)
    frames = samples[starts[:, None] + np.arange(size)] * signal.windows.blackmanharris(size)
    power = np.abs(np.fft.rfft(frames)) ** 2 * 8 / size**2
    hz = np.fft.rfftfreq(size, 1 / rate)
    above = power[:, (hz >= _ABOVE_CD_HZ) & (hz < min(0.46 * rate, 48_000))]
    spectrum = above.mean(axis=0)
    bands_db = decibels([band.sum(axis=1) for band in np.array_split(above, 4, axis=1)])
    loud_db, usual_db = np.percentile(bands_db, [98, 50], axis=1)
    varies = (loud_db - usual_db > 3) & (loud_db > -110)
    strong = spectrum.sum() > 10 ** (-25 / 10) * power.mean(axis=0).sum()
    tonal = spectrum.sum() > max(4 * ndimage.median_filter(spectrum, 51).sum(), 10 ** (-90 / 10))
    return bool(varies.any() or strong or tonal)


def take_part(samples: Samples, rate: int, part: Part) -> Samples:
    """One channel's part, with ramps. The audible part and the ultrasound sum to the whole."""
    if part == "both" or rate <= 2 * ULTRASOUND_HZ + TRANSITION_HZ:
        return ramped(samples, rate, RAMP_S)
    n_taps, beta = signal.kaiserord(_ATTENUATION_DB, TRANSITION_HZ / (rate / 2))
    taps = signal.firwin(n_taps | 1, ULTRASOUND_HZ, window=("kaiser", beta), fs=rate)
    if part == "ultrasound":
        taps = signal.unit_impulse(taps.size, "mid") - taps
    padded = np.pad(samples, taps.size // 2, mode="reflect", reflect_type="odd")
    filtered = np.empty_like(samples)
    for start in range(0, samples.size, _CHUNK):
        chunk = padded[start : start + _CHUNK + taps.size - 1].astype(float)
        filtered[start : start + _CHUNK] = signal.oaconvolve(chunk, taps, mode="valid")
    return ramped(filtered, rate, RAMP_S)


def ramped(samples: Samples, rate: int, ramp_s: float) -> Samples:
    """Fade a sound in and out, as a click would give the ultrasound away."""
    size = min(round(ramp_s * rate), samples.size // 2)
    rise = np.sin(np.pi / 2 * np.arange(size) / size) ** 2
    eased = samples.astype(np.float32)
    eased[:size] *= rise
    eased[-size:] *= rise[::-1]
    return eased


def resampled(samples: Samples, rate: int, new_rate: int) -> Samples:
    if rate == new_rate:
        return samples
    up, down = Fraction(new_rate, rate).limit_denominator(2000).as_integer_ratio()
    # The default filter would dull the top third of the band.
    taps = signal.firwin(200 * max(up, down) + 1, 0.96 / max(up, down), window=("kaiser", 12))
    return np.asarray(signal.resample_poly(samples, up, down, window=taps), np.float32)


def _unreadable(file: Path) -> RigError:
    return RigError(f"{file} is damaged, or is no sound file. Give a WAV, FLAC or AIFF file.")
