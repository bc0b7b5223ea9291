"""What was lost of a stream where no counter tells."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from drivers.arrays import Floats
from rig.timing.clockfit import fit_lower_edge

_CATCH_UP_S = 60.0
_BACKLOG_S = 0.05
_SETTLED_S = 1.0
_SMALLEST_LOSS_S = 0.005
_SMALLEST_STEP_S = 0.015
_DRIFT = 200e-6
_LASTING_S = 2.5


class Loss(NamedTuple):
    position: int  # of the sample that follows it
    n_samples: int
    error_s: float
    unsure_s: float  # the loss may instead lie anywhere in this much of what follows


def without_backlog(device_s: Floats, arrival_s: Floats, breaks_s: Floats) -> tuple[Floats, Floats]:
    """Leave out packets that piled up in a pause, as their arrival says nothing of the clock."""
    lag_s, kept = arrival_s - device_s, np.ones(device_s.size, bool)
    firsts = np.searchsorted(device_s, breaks_s)
    for first in firsts[firsts < device_s.size]:
        soon_s = lag_s[first : np.searchsorted(device_s, device_s[first] + _CATCH_UP_S)]
        kept[first : first + np.argmax(soon_s < soon_s.min() + _BACKLOG_S)] = False
    return device_s[kept], arrival_s[kept]


def with_lasting_steps(
    device_s: Floats, arrival_s: Floats, breaks: dict[int, int], sfreq: float
) -> dict[int, int]:
    """Adds a break wherever the stream falls behind without a pause, and never catches up."""
    if not (judged := np.searchsorted(device_s, device_s[-1] - _LASTING_S)):
        return breaks
    lag_s, paused_s = arrival_s - device_s + _DRIFT * device_s, np.divide(list(breaks), sfreq)
    rises_s = np.diff(np.minimum.accumulate(lag_s[::-1])[::-1])[:judged]
    steps_s = device_s[np.flatnonzero(rises_s > _SMALLEST_STEP_S + 3 * np.median(rises_s))]
    alone_s = (at_s for at_s in steps_s if not any(abs(paused_s - at_s) < _SETTLED_S))
    return breaks | {round(at_s * sfreq) + 1: 1 for at_s in alone_s}


def estimate_losses(
    device_s: Floats, arrival_s: Floats, breaks: Mapping[int, int], sfreq: float
) -> list[Loss]:
    """Samples were lost where the stream stays later after a break than it was before.

    `breaks` gives, by position, the number that a loss there must be a multiple of: a counter
    that ran on can hide only whole turns.
    """
    positions = sorted(breaks)
    segment = np.searchsorted(np.divide(positions, sfreq), device_s, side="right")
    numbers = np.unique(segment)
    if numbers.size < 2:
        return []
    fits = [fit_lower_edge(device_s[segment == n], arrival_s[segment == n]) for n in numbers]
    rate = max(fits, key=lambda fit: np.ptp(fit.device_s)).rate
    losses, regained_s = [], 0.0
    for number, before, after in reversed(list(zip(numbers[1:], fits, fits[1:], strict=False))):
        position = positions[number - 1]
        backlog_s = after.device_s[0] - position / sfreq
        if after is fits[-1] and np.ptp(after.device_s) < _SETTLED_S < 2 * backlog_s:
            continue  # the run ended while it was still catching up
        passed_s = (after.host_s[0] - before.host_s[-1]) / rate
        # What a later segment catches up was late, not lost.
        lost_s = passed_s - (after.device_s[0] - before.device_s[-1]) - regained_s
        regained_s, unit = max(0.0, -lost_s), breaks[position]
        if lost_s > max(_SMALLEST_LOSS_S, 1 / sfreq) and (turns := round(lost_s * sfreq / unit)):
            error_s = (before.errors_s[-1] + after.errors_s[0] + 1 / sfreq) * (unit == 1)
            losses.append(Loss(position, turns * unit, float(error_s), float(backlog_s)))
    return losses[::-1]
