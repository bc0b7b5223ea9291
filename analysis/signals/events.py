"""Something that happened during a recording, such as a stimulus or a gap."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

GAP = "BAD_gap"
PAUSE = "BAD_pause"  # by the operator; no sample is taken from it
JOIN = "BAD_join"  # the samples before and after it were not recorded in one go
PADDING = "BAD_padding"

_FILLED = (GAP, PADDING, "BAD_ACQ_SKIP", "BAD_disconnection")  # the last two are MNE's


@dataclass(frozen=True)
class Event:
    onset: float
    duration: float
    trial_type: str
    onset_source: str = "software"
    onset_error: float | None = None
    details: Mapping[str, str | float] = field(default_factory=dict)  # further columns

    @property
    def marks_bad_signal(self) -> bool:
        """Whether it marks EEG that must not be used, as MNE's events that begin with BAD do."""
        return _is_bad(self.trial_type)


@lru_cache(maxsize=1024)
def _is_bad(trial_type: str) -> bool:
    return bool(re.match(r"bad(?![a-z])", trial_type, re.IGNORECASE))


def with_gaps_as_joins(events: Sequence[Event]) -> tuple[Event, ...]:
    """Add a join at both ends of each filled stretch, so that no window reaches into it."""
    filled = (event for event in events if event.trial_type in _FILLED)
    joins = (Event(one.onset + past_s, 0.0, JOIN) for one in filled for past_s in (0, one.duration))
    return tuple(sorted([*events, *joins], key=lambda event: event.onset))
