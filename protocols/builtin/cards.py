"""Five playing cards, five times each in a random order (Yamashita et al. 2020)."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import get_args

from pydantic import NonNegativeInt

from protocols.context import Context
from protocols.folders import PICTURES, files_by_name
from protocols.timeline import Show, Step, instruct, rest_break
from protocols.units import Count, Degrees, Seconds
from protocols.visuals import Card, CardName, Disc, Image

BLACK = 0.0
CARDS = get_args(CardName)


def timeline(
    context: Context,
    *,
    trials: Count = 25,
    rest: Seconds = 10.0,
    circle: Seconds = 3.0,
    card: Seconds = 2.0,
    black: Seconds = 2.0,
    card_deg: Degrees = 8.0,
    circle_deg: Degrees = 1.0,
    pictures: Path | None = None,
    break_every: NonNegativeInt = 0,
    reading: Seconds = 15.0,
) -> Iterator[Step]:
    """Yield the steps. `pictures` is a folder with an image for each card, to replace ours."""
    files = files_by_name(pictures, PICTURES, required=CARDS) if pictures else {}
    gaze = Show((Disc(diameter_deg=circle_deg),), seconds=circle, background=BLACK)
    yield instruct("Look at the circle, and at each card that replaces it.", seconds=reading)
    yield Show((), seconds=rest, background=BLACK, event="rest")
    for done, name in enumerate(context.shuffled(CARDS, trials)):
        if break_every and done and done % break_every == 0:
            yield rest_break()
        ours = Card(name=name, height_deg=card_deg)
        face = Image(file=files[name], height_deg=card_deg) if files else ours
        yield replace(gaze, starts_trial=True)
        yield Show((face,), seconds=card, background=BLACK, event=name)
        yield gaze
        yield Show((), seconds=black, background=BLACK)
    yield Show((), seconds=rest, background=BLACK, event="rest")
