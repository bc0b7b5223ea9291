"""A small disc that flickers by a new random code in each trial (after Zhao et al. 2019)."""

from collections.abc import Iterator
from itertools import groupby
from typing import Annotated

from pydantic import Field

from protocols.context import Context
from protocols.timeline import Show, Step, instruct
from protocols.units import Count, Degrees, Percent, Seconds
from protocols.visuals import Cross, Disc

GREY = 0.5

_TAIL_S = 0.3  # of the last fall, so that its response ends within the trial


def timeline(
    context: Context,
    *,
    trials: Count = 12,
    duration: Annotated[float, Field(ge=1, le=3000)] = 12.0,
    rest: Seconds = 2.0,
    contrast: Percent = 100.0,  # Michelson's, about the background's grey
    rate: Annotated[float, Field(ge=15, le=60)] = 60.0,  # bits a second
    disc_deg: Degrees = 4.0,  # 0.0038 sr, where WCAG 2.3.1 allows flashes of up to 0.006 sr
    reading: Seconds = 15.0,
) -> Iterator[Step]:
    dark, light = (
        (Disc(diameter_deg=disc_deg, luminance=GREY * (1 + sign * contrast / 100)), Cross())
        for sign in (-1, 1)
    )
    details = {"contrast": contrast}

    def level(bit: int, seconds: float) -> Show:
        visuals, event = (light, "rise") if bit else (dark, "fall")
        return Show(visuals, seconds=seconds, event=event, details=details, bit=bit)

    yield instruct("Keep your eyes on the red cross. The disc will flicker.", seconds=reading)
    for _ in range(trials):
        yield Show(dark, seconds=rest, starts_trial=True)
        between = (context.rng.getrandbits(1) for _ in range(round(duration * rate) - 2))
        for bit, same in groupby([1, *between, 1]):
            yield level(bit, len(list(same)) / rate)
        yield level(0, _TAIL_S)
