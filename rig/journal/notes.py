"""What a journal says besides the samples. Times are on the host's monotonic clock."""

from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, Field

from analysis.for_rig.study import RunId, Screening, Visit
from calibration.profile import Delay, Profile
from drivers.amplifiers.interface import StreamInfo
from drivers.boxes.interface import Edge, Line, Ping
from drivers.display.interface import Screen, WindowState
from drivers.sound.interface import CardInfo, Tick
from rig.setup.wiring import Wiring

JOURNAL_FORMAT = 2
TRACE_HZ = 4000
REDO = "The operator aborted it, to record it again."

Details = dict[str, str | int | float]


class Header(BaseModel, frozen=True):
    format: int = JOURNAL_FORMAT
    software: str
    run: RunId
    started: AwareDatetime
    protocol: str
    parameters: dict[str, Any]
    seed: int
    stimulus_checksums: dict[str, str]
    allowed: list[str]
    screening: Screening | None
    stream: StreamInfo
    mains_hz: int | None
    screen: Screen | None
    card: CardInfo | None
    wiring: Wiring
    profile: Profile
    visit: Visit | None = None

    @property
    def plays_sound(self) -> bool:
        return any(name.startswith("sound ") for name in self.stimulus_checksums)


class Cue(BaseModel, frozen=True):
    """An event began. Its number is also the marker that the amplifier was given."""

    note: Literal["cue"] = "cue"
    number: int
    trial_type: str
    medium: Line | None
    time_s: float  # of the flip; for a sound, an estimate
    frame: int | None = None  # of the sound stream
    sent_s: float | None = None  # of its trigger, whose code is "value" in the details
    planned_s: float  # for a picture, in whole frames
    asked_s: float | None = None  # by the protocol, for a picture
    ultrasonic: bool = False
    has_edge: bool = False  # a sensor on its medium's line should see it
    bit: int | None = None  # of a flicker code
    details: Details = {}

    def latency(self, profile: Profile) -> Delay | None:
        """The calibrated delay from `time_s` to the stimulus, if there is one."""
        latencies = {"light": profile.display_latency, "sound": profile.sound_latency}
        return latencies[self.medium] if self.medium else None


class CueEnd(BaseModel, frozen=True):
    note: Literal["cue_end"] = "cue_end"
    number: int
    time_s: float
    details: Details = {}


class BoxReadings(BaseModel, frozen=True):
    note: Literal["box"] = "box"
    resolution_s: float
    edges: list[Edge]
    pings: list[Ping]


class CardTicks(BaseModel, frozen=True):
    note: Literal["card"] = "card"
    ticks: list[Tick]


class Trace(BaseModel, frozen=True, ser_json_bytes="base64", val_json_bytes="base64"):
    """A photodiode or sync line on the sound card's input. A microphone's sound is never kept."""

    note: Literal["trace"] = "trace"
    line: Line
    first_frame: int
    step: int  # each value is the mean of this many frames
    values: bytes  # little-endian float32


class Heard(BaseModel, frozen=True):
    """What the microphone made of one stretch of a sound."""

    note: Literal["heard"] = "heard"
    number: int
    frame: int | None  # at which the sound's start reached the input; None if it was not heard
    spread_frames: int = 0
    ultrasound_dbfs: float | None = None
    ultrasound_db: float | None = None
    spectrum_dbfs: tuple[float, ...] = ()  # in each kilohertz from 0, if the sound is ultrasonic
    change_db: float | None = None  # from the level that the calibration predicts
    off_db: float = 0.0  # by how much the level is sure to have moved


class Exposure(BaseModel, frozen=True):
    """How near to a limit the microphone found the run's sounds."""

    note: Literal["exposure"] = "exposure"
    excess_db: float  # negative below the limit
    limit: str
    silenced_because: str | None


class Dropped(BaseModel, frozen=True):
    """The screen missed frames, just before `time_s`."""

    note: Literal["dropped"] = "dropped"
    time_s: float
    n_frames: int
    seconds: float
    idle: bool  # it was showing a prompt, or the blank around the run


class Window(BaseModel, frozen=True):
    """The window's state, from now on."""

    note: Literal["window"] = "window"
    time_s: float
    state: WindowState


class Contact(BaseModel, frozen=True):
    """The electrodes whose contact the amplifier calls poor, from now on."""

    note: Literal["contact"] = "contact"
    time_s: float
    poor: tuple[str, ...]


class Response(BaseModel, frozen=True):
    """The participant pressed a key for this cue, within `error_s` of `time_s`."""

    note: Literal["response"] = "response"
    number: int
    response: str
    time_s: float
    error_s: float


Action = Literal["pause", "resume", "bad", "good", "note", "redo"]


class Operated(BaseModel, frozen=True):
    """The operator did something. A stretch that is marked "bad" lasts until "good"."""

    note: Literal["operator"] = "operator"
    action: Action
    time_s: float
    text: str = ""


class Trouble(BaseModel, frozen=True):
    """Something failed, and the run went on."""

    note: Literal["trouble"] = "trouble"
    message: str


class End(BaseModel, frozen=True):
    """The run ended. A journal without this note was cut off."""

    note: Literal["end"] = "end"
    time_s: float
    stop_reason: str | None = None  # None if the protocol ran to its end


Note = Annotated[
    Cue
    | CueEnd
    | BoxReadings
    | CardTicks
    | Trace
    | Heard
    | Exposure
    | Dropped
    | Window
    | Contact
    | Response
    | Operated
    | Trouble
    | End,
    Field(discriminator="note"),
]
