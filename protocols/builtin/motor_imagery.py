"""Imagined movement of a hand, a foot or the tongue, cued by an arrow (Hu 2009)."""

from collections.abc import Iterator

from pydantic import NonNegativeInt

from protocols.context import Context
from protocols.sounds import Tone
from protocols.timeline import Play, Show, Step, instruct, rest_break
from protocols.units import Count, Decibels, Seconds
from protocols.visuals import Arrow, Cross, Direction

BLACK = 0.0
MOVEMENTS: dict[str, Direction] = {
    "left_hand": "left",
    "right_hand": "right",
    "foot": "up",
    "tongue": "down",
}


def timeline(
    context: Context,
    *,
    trials: Count = 40,
    quiet: Seconds = 2.0,
    warning: Seconds = 1.0,
    arrow: Seconds = 1.0,
    imagery: Seconds = 3.0,
    beep: bool = True,
    level_db: Decibels = 65.0,
    break_every: NonNegativeInt = 0,
    reading: Seconds = 15.0,
) -> Iterator[Step]:
    """Yield the steps. `imagery` is how long the cross stays after the arrow has gone."""
    cross = Cross(size_deg=1.0)
    yield instruct(
        "From the arrow until the cross goes, imagine a movement, but do not move.\n"
        "Left: left hand. Right: right hand. Up: a foot. Down: the tongue.",
        seconds=reading,
    )
    for done, movement in enumerate(context.shuffled(list(MOVEMENTS), trials)):
        if break_every and done and done % break_every == 0:
            yield rest_break()
        yield Show((), seconds=quiet, background=BLACK, starts_trial=True)
        if beep:
            yield Play(Tone(level_db=level_db), wait=False, event="beep")
        yield Show((cross,), seconds=warning, background=BLACK)
        cue = Arrow(direction=MOVEMENTS[movement])
        yield Show((cue, cross), seconds=arrow, background=BLACK, event=movement)
        yield Show((cross,), seconds=imagery, background=BLACK)
