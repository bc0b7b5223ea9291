"""Writing one part of a piece to a file."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import get_args

import numpy as np
import soundfile

from analysis import Progress
from analysis.for_rig.files import staged
from calibration.levels.acoustics import decibels
from protocols.sounds import Part
from rig.errors import RigError
from rig.stimuli.music import has_ultrasound, read_music, require_ultrasound_rate, take_part

_FORMATS = {".wav": "WAV", ".flac": "FLAC", ".aif": "AIFF", ".aiff": "AIFF"}
_PEAK = 0.999
_STEPS = 2**23


@dataclass(frozen=True, kw_only=True)
class Stimulus:
    """A file that `make_stimulus` wrote.

    Attributes
    ----------
    file : Path
        Where it is.
    seconds : float
        Its length.
    rate : int
        Its sample rate, in Hz.
    level_dbfs : float
        Its level. 0 is an RMS of 1.
    gain_db : float
        0, or negative if it was lowered so as not to clip.
    has_ultrasound : bool
        Whether the music holds more than noise above 22 kHz.
    """

    file: Path
    seconds: float
    rate: int
    level_dbfs: float
    gain_db: float
    has_ultrasound: bool


def make_stimulus(
    music: str | PathLike[str],
    out: str | PathLike[str],
    *,
    part: Part = "ultrasound",
    progress: Progress | None = None,
) -> Stimulus:
    """Split music at 20 kHz, and write one part of it at 24 bits, fading in and out.

    Parameters
    ----------
    music : str or path
        A WAV, FLAC or AIFF file, sampled at 88.2 kHz or more.
    out : str or path
        A new file that ends in .wav, .flac or .aiff.
    part : {"ultrasound", "audible", "both"}
        The part to keep.
    progress : Progress, optional
        Is told how far the work is, and any warnings.

    Returns
    -------
    Stimulus
        What was written.
    """
    music, out, progress = Path(music), Path(out), progress or Progress()
    _check_arguments(out, part)
    samples, rate = read_music(music)
    require_ultrasound_rate(music, rate)
    ultrasonic = any(has_ultrasound(channel, rate) for channel in samples.T)
    for done, channel in enumerate(samples.T, start=1):
        channel[:] = take_part(channel, rate, part)
        progress.step("Filtering", done, samples.shape[1])
    peak = max(float(samples.max()), -float(samples.min()))
    gain = _PEAK / peak if peak > _PEAK else 1.0
    # libsndfile would round down, which leaves an offset.
    np.round(np.multiply(samples, gain * _STEPS, out=samples), out=samples)
    samples /= _STEPS
    with staged(out.parent) as scratch, (scratch / out.name).open("wb") as file:
        try:
            soundfile.write(file, samples, rate, "PCM_24", format=_FORMATS[out.suffix.lower()])
        except soundfile.SoundFileError as error:
            raise RigError(
                f"{out} could not be written with {samples.shape[1]} channels at {rate} Hz. "
                "Check the free space, and use .wav: FLAC holds only eight channels."
            ) from error
    if not ultrasonic:
        progress.warn(
            f"{music} has no ultrasound: above 22 kHz there is nothing but a noise floor. "
            "Use a recording that was made, and kept, at a high rate."
        )
    if gain < 1:
        progress.warn(
            f"The part was lowered by {-decibels(gain**2):.2f} dB, or it would have clipped."
        )
    return Stimulus(
        file=out,
        seconds=len(samples) / rate,
        rate=rate,
        level_dbfs=float(decibels(np.square(samples).mean(dtype=float))),
        gain_db=float(decibels(gain**2)),
        has_ultrasound=ultrasonic,
    )


def _check_arguments(out: Path, part: str) -> None:
    if part not in get_args(Part):
        raise RigError(f"There is no part {part!r}. Choose {', '.join(get_args(Part))}.")
    if out.suffix.lower() not in _FORMATS:
        raise RigError(f"{out} names no 24-bit format. End it in {', '.join(_FORMATS)}.")
    if out.exists():
        raise RigError(f"{out} already exists, and nothing is overwritten. Name a new file.")
