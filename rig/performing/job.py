"""What is asked of one run, and what has been made ready for it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from analysis.for_rig.study import RunId, Screening, Visit
from calibration.levels.watchdog import Watchdog
from calibration.profile import Profile
from drivers.amplifiers.interface import StreamInfo
from drivers.sound.interface import CardInfo
from protocols.plan import Plan
from rig.listening.listener import Listener
from rig.performing.controls import Controls
from rig.setup.allowances import Allow
from rig.stimuli.soundtrack import Soundtrack
from rig.stimuli.stage import Stage

# EEG before the first stimulus and after the last, for baselines and for filters to settle.
MARGIN_S = 1.0


@dataclass(frozen=True, kw_only=True)
class Permissions:
    """What the operator has said, and how to ask for more."""

    allowed: frozenset[Allow] = frozenset()
    screened: bool = False
    confirm: Callable[[str], bool] | None = None


@dataclass(frozen=True, kw_only=True)
class Job:
    """One run to record."""

    plan: Plan
    study: Path
    run: RunId
    seed: int
    permissions: Permissions = field(default_factory=Permissions)
    controls: Controls = field(default_factory=Controls)
    visit: Visit | None = None

    @property
    def needed_s(self) -> float:
        """How much EEG it records, at most."""
        return self.plan.seconds + 3 * MARGIN_S


@dataclass(frozen=True, kw_only=True)
class Prepared:
    """What the open devices said of themselves, and the stimuli that are ready on them."""

    stream: StreamInfo
    screening: Screening | None
    profile: Profile
    stage: Stage | None
    frames: list[int]  # of each step, if there is a stage
    soundtrack: Soundtrack
    card: CardInfo | None
    listener: Listener | None
    watchdog: Watchdog | None

    @property
    def syncs(self) -> bool:
        return bool(self.card and self.card.sync not in (None, "not used"))
