"""Marking where a file's samples are not continuous EEG."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from analysis.computing.arrays import Bools
from analysis.signals.events import JOIN, Event

# EEGLAB's and MNE's boundaries, BrainVision's new segments and DC resets, and ANT Neuro's losses
# of the amplifier. An export to BrainVision puts a type before the name.
_JOINS = re.compile(
    r"(\w+/)?((bad |edge )?boundary|(new segment|dc correction)(/.*)?|amplifier (dis|re)connected)"
    r"|boundary/.*",
    re.IGNORECASE,
)


def joins_at(samples: Iterable[int], sfreq: float) -> list[Event]:
    """A join just before each of these samples."""
    return [Event(sample / sfreq, 0.0, JOIN) for sample in samples]


def with_joins(events: Sequence[Event]) -> list[Event]:
    """The events, with each that another program uses for a join turned into ours."""
    return [Event(e.onset, 0.0, JOIN) if _JOINS.fullmatch(e.trial_type) else e for e in events]


class Spans:
    """Collects the stretches in which something holds, a block of samples at a time."""

    def __init__(self, shortest: int = 1) -> None:
        """A shorter stretch is kept only if it is the first or the last."""
        self._shortest = shortest
        self.found: list[tuple[int, int]] = []

    def add(self, holds: Bools, start: int) -> None:
        edges = start + np.flatnonzero(np.diff(holds, prepend=False, append=False))
        for first, last in edges.reshape(-1, 2).tolist():
            if self.found and self.found[-1][1] == first:
                first = self.found.pop()[0]
            elif self.found[1:] and self.found[-1][1] - self.found[-1][0] < self._shortest:
                self.found.pop()
            self.found.append((first, last))
