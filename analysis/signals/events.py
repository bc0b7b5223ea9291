"""Something that happened during a recording, such as a stimulus or a gap."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

GAP = "BAD_gap"
PAUSE = "BAD_pause"  # by the operator; no sample is taken from it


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
        return bool(re.match(r"bad(?![a-z])", self.trial_type, re.IGNORECASE))
