"""Which timelines can provoke a seizure."""

from collections.abc import Sequence

from protocols.timeline import Prompt, Show, Step
from protocols.visuals import Checkerboard, Disc

# WCAG 2.3.1 allows three flashes in any second, and a flash is two opposing changes.
MAX_CHANGES_PER_SECOND = 6
MAX_FLICKER_DEG = 5.0  # a disc of 0.006 sr, the area that it exempts

_BRIEF_S = 0.25
_QUICKEST_ANSWER_S = 0.2
_SECOND_S = 0.995  # a screen's measured rate is a little off its nominal one


def first_flicker_s(steps: Sequence[Step], lengths_s: Sequence[float]) -> float | None:
    """When the picture first changes often enough to flash over three times a second.

    A code always counts, as its next draw may.
    """
    changes_s: list[float] = []
    now_s = 0.0
    showing: object = None
    for step, length_s in zip(steps, lengths_s, strict=True):
        if isinstance(step, Show) and step.bit is not None:
            return now_s
        if isinstance(step, Show):
            look: object = step.visuals, step.background
        else:
            look = object() if isinstance(step, Prompt) else showing
        if look != showing:
            changes_s.append(now_s)
        now_s += min(length_s, _QUICKEST_ANSWER_S) if isinstance(step, Prompt) else length_s
        showing = look
    spans = zip(changes_s, changes_s[MAX_CHANGES_PER_SECOND:], strict=False)
    return next((first_s for first_s, last_s in spans if last_s - first_s < _SECOND_S), None)


def widest_flicker_deg(steps: Sequence[Step]) -> float:
    """The diameter of the largest disc that follows a code."""
    coded = (step for step in steps if isinstance(step, Show) and step.bit is not None)
    discs = (one for step in coded for one in step.visuals if isinstance(one, Disc))
    return max((disc.diameter_deg for disc in discs), default=0.0)


def needs_screening(steps: Sequence[Step]) -> bool:
    """Whether the steps show a flash or a checkerboard, which calls for epilepsy screening."""
    return any(
        step.seconds < _BRIEF_S or any(isinstance(one, Checkerboard) for one in step.visuals)
        for step in steps
        if isinstance(step, Show)
    )
