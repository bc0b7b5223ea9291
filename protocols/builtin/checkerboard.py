"""Pattern reversal at constant mean luminance (Power, Lalor and Reilly 2006)."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from protocols.context import Context
from protocols.timeline import Show, Step, instruct
from protocols.units import Count, Degrees, Seconds, SecondsOrZero
from protocols.visuals import Checkerboard, Cross


def timeline(
    context: Context,
    *,
    reversals: Count = 120,
    interval: Seconds = 1.0,
    check_deg: Degrees = 0.65,
    checks_per_side: Annotated[int, Field(ge=2, multiple_of=2)] = 8,
    reading: Seconds = 15.0,
    jitter: SecondsOrZero = 0.0,  # each interval grows by up to this much, at random
) -> Iterator[Step]:
    def board(inverted: bool) -> tuple[Checkerboard, Cross]:
        checks = Checkerboard(
            check_deg=check_deg, checks_per_side=checks_per_side, inverted=inverted
        )
        return checks, Cross()

    yield instruct("Keep your eyes on the red cross, and sit still.", seconds=reading)
    # The board's first appearance evokes an onset response, not a reversal, so it is no event.
    yield Show(board(inverted=False), seconds=2.0)
    for count in range(reversals):
        seconds = interval + context.rng.uniform(0, jitter)
        yield Show(board(inverted=count % 2 == 0), seconds=seconds, event="reversal")
