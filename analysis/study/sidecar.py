"""Our own entry, "EEGRig", in each run's _eeg.json."""

from importlib.metadata import version
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, Field

KEY = "EEGRig"
STUDY_FORMAT = 1

# Of consent and screening for photosensitive epilepsy. It is not asked if no EEG is live.
Screening = Literal["confirmed", "not asked"]

Grade = Literal["good", "with reservations", "failed"]
State = Literal["confirmed", "failed", "not checked"]


class Aspect(BaseModel, frozen=True):
    """One aspect of a run, such as its electrodes or its onsets, and what is known of it."""

    state: State
    text: str


class Visit(BaseModel, frozen=True):
    """Where a run stands in the plan of its session."""

    plan: str  # a digest of the plan's balanced protocols, on which the order depends
    row: int  # of the Latin square, from 0
    order: tuple[int, ...]  # the plan's blocks, numbered from 1, as this person gets them
    block: int


class Provenance(BaseModel, frozen=True):
    format: int = STUDY_FORMAT
    software: str = Field(default_factory=lambda: f"eegrig {version('eegrig')}")
    origin: Literal["live", "replayed", "simulated", "imported"]
    simulated: bool = False
    started: AwareDatetime | None = None
    completed: bool = True
    stop_reason: str | None = None
    protocol: str | None = None
    parameters: dict[str, Any] = {}
    seed: int | None = None
    stimulus_checksums: dict[str, str] = {}
    allowed: list[str] = []
    screening: Screening | None = None
    calibration: dict[str, Any] | None = None
    wiring: dict[str, Any] | None = None
    sound_card: dict[str, Any] | None = None
    screen: dict[str, Any] | None = None
    warnings: list[str] = []
    verdict: Grade | None = None  # None if it was imported, or stored before runs had one
    aspects: dict[str, Aspect] = {}
    visit: Visit | None = None
    measured_sfreq: float | None = None
    source_sha256: str | None = None
    given_ids: dict[str, str] = {}  # the subject, session or task, where BIDS forbade its spelling
