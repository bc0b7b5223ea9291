"""A piece in full, its audible part, then its ultrasound (Nakanishi and Maruoka 2020, §2)."""

from collections.abc import Iterator
from pathlib import Path

from protocols.context import Context
from protocols.sounds import Music
from protocols.timeline import Play, Step, Wait, instruct
from protocols.units import Decibels, Seconds, SecondsOrZero


def timeline(
    context: Context,
    *,
    music: Path | None = None,
    duration: Seconds = 240.0,
    silence: Seconds = 120.0,
    level_db: Decibels = 70.0,
    start: SecondsOrZero = 0.0,
    reading: Seconds = 15.0,
) -> Iterator[Step]:
    yield instruct("Close your eyes and sit still until you are told.", seconds=reading)
    for part in ("both", "audible", "ultrasound"):
        if part != "both":
            yield Wait(seconds=silence, event="silence")
        piece = Music(file=music, part=part, start=start, seconds=duration, level_db=level_db)
        yield Play(piece, event=part)
