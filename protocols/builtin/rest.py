"""Rest without a stimulus; needs no screen or speaker."""

from collections.abc import Iterator

from protocols.context import Context
from protocols.timeline import Step, Wait
from protocols.units import Seconds


def timeline(context: Context, *, duration: Seconds = 60.0) -> Iterator[Step]:
    yield Wait(seconds=duration, event="rest")
