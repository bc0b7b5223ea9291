"""What the [amplifier] table of a rig file holds for every kind."""

from abc import abstractmethod
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from drivers.amplifiers.interface import TRIGGER_CHANNEL, Amplifier
from drivers.settings import Table


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    if len({name.lower() for name in names}) < len(names):
        raise ValueError("a name is given twice")
    if TRIGGER_CHANNEL.lower() in map(str.lower, names):
        raise ValueError(
            f"leave out {TRIGGER_CHANNEL}, which eegrig adds after the listed channels"
        )
    return names


ChannelNames = Annotated[
    tuple[Annotated[str, Field(pattern=r"^\w[\w .-]{0,31}$")], ...],
    Field(min_length=1, max_length=1024),
    AfterValidator(_distinct),
]
# The name of a spare channel, or the number of a trigger input.
AmplifierInput = Annotated[int, Field(ge=1, le=16)] | str


class AmplifierSettings(Table, frozen=True):
    """The [amplifier] table. Each kind adds its keys, and describes itself in its docstring."""

    kind: str
    mains_hz: Literal[50, 60] | None = None
    delay_ms: Annotated[float, Field(ge=0, le=2000)] | None = None
    delay_error_ms: Annotated[float, Field(ge=0, le=500)] = 2.0
    light_input: AmplifierInput | None = None
    sound_input: AmplifierInput | None = None
    not_eeg: tuple[str, ...] = ()
    trigger_inputs: Literal[8, 16] = 8  # how many of them carry codes
    origin: Literal["replayed", "simulated"] | None = None  # a driver cannot detect a simulator

    @abstractmethod
    def create(self) -> Amplifier: ...
