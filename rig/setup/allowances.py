"""Refusals that the operator may overrule with --allow. The run records each that was given."""

from collections.abc import Iterable
from enum import StrEnum

from rig.errors import RigError


class Allow(StrEnum):
    FAILED_CHECK = "failed-check"
    FLICKER = "flicker"
    LONG_FRAME = "long-frame"
    NOISE_FLOOR = "noise-floor"
    SYNC_PULSE = "sync-pulse"
    UNCALIBRATED = "uncalibrated"


def parse_allowances(names: Iterable[str]) -> frozenset[Allow]:
    try:
        return frozenset(map(Allow, [names] if isinstance(names, str) else names))
    except ValueError as error:
        raise RigError(f"--allow takes only {', '.join(Allow)}. Correct it.") from error
