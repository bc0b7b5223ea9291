"""One frame of a faint disc each second, too brief to be seen (Nakanishi and Hattori 2017)."""

from collections.abc import Iterator
from typing import Literal

from protocols.context import Context
from protocols.timeline import Show, Step, ask, instruct
from protocols.units import Count, Degrees, Percent, Seconds
from protocols.visuals import Cross, Disc

WHITE = 1.0


def timeline(
    context: Context,
    *,
    contrast: Percent = 5.0,
    cycles: Count = 55,
    cycle: Seconds = 1.0,
    flash: Seconds = 1 / 120,
    fixation: Seconds = 5.0,
    position: Literal["above", "below", "either"] = "either",
    disc_deg: Degrees = 2.0,
    offset_deg: Degrees = 2.0,
    reading: Seconds = 15.0,
    answering: Seconds = 30.0,
) -> Iterator[Step]:
    cross = Cross(size_deg=0.6)
    yield instruct("Keep your eyes on the red cross, and blink little.", seconds=reading)
    yield Show((cross,), seconds=fixation, background=WHITE)
    for side in context.shuffled(
        ["above", "below"] if position == "either" else [position], cycles
    ):
        disc = Disc(
            diameter_deg=disc_deg,
            luminance=WHITE * (1 - contrast / 100),
            y_deg=offset_deg if side == "above" else -offset_deg,
        )
        details: dict[str, str | float] = {"contrast": contrast, "position": side}
        yield Show((disc, cross), seconds=flash, background=WHITE, event="flash", details=details)
        yield Show((cross,), seconds=cycle - flash, background=WHITE)
    yield ask("Did you see anything besides the cross?", seconds=answering)
