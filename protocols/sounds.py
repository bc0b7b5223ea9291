"""What a speaker can play."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field
from pydantic.dataclasses import dataclass

from protocols.units import CHECKED, Decibels, Seconds, SecondsOrZero

Part = Literal["ultrasound", "audible", "both"]


@dataclass(frozen=True, kw_only=True, config=CHECKED)
class Tone:
    """A pure tone, for `Play`.

    It fades in and out over 5 ms, or over 50 ms if it is at 17.8 kHz or above.

    Parameters
    ----------
    hz : float, default 1000
        The frequency in hertz, from 20 to 100,000, and at most 0.46 of the sound card's rate.
    seconds : float, default 0.1
        The length in seconds, at least 0.01.
    level_db : float, default 65
        The level at the ear, in unweighted dB SPL. It is true only for a calibrated speaker. A
        level over the safety limits is refused.
    """

    hz: Annotated[float, Field(ge=20, le=100_000)] = 1000.0
    seconds: Annotated[Seconds, Field(ge=0.01)] = 0.1
    level_db: Decibels = 65.0


@dataclass(frozen=True, kw_only=True, config=CHECKED)
class Music:
    """An excerpt of a music file, or its part above or below 20 kHz, for `Play`.

    Parameters
    ----------
    file : path-like or None
        A WAV, FLAC or AIFF file of whole, unfiltered music, which is mixed to one channel. With
        None, only the simulated rig can play it, by composing a piece.
    seconds : float
        The excerpt's length in seconds, at least 0.2.
    part : {"both", "audible", "ultrasound"}, default "both"
        Whether to play all of it, only what lies below 20 kHz, or only what lies above.
    start : float, default 0
        Where in the file the excerpt begins, in seconds.
    level_db : float, default 70
        The level of the unfiltered excerpt at the ear, in unweighted dB SPL. A part plays at the
        same gain, and so is quieter. The level is true only for a calibrated speaker, and one over
        the safety limits is refused.
    owner : str, optional
        Whose piece it is, such as a subject's code. It labels the file's checksum in the run, and
        the simulated rig composes a different piece for each owner.
    """

    file: Path | None
    seconds: Annotated[Seconds, Field(ge=0.2)]
    part: Part = "both"
    start: SecondsOrZero = 0.0
    level_db: Decibels = 70.0
    owner: str | None = None


Sound = Tone | Music
