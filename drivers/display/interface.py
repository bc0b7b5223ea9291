"""The interface of a display. It shows finished pixels, and knows nothing of stimuli."""

from collections.abc import Collection
from dataclasses import dataclass
from math import radians, tan
from typing import Annotated, Literal, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from drivers.settings import RigPath, Table

WindowState = Literal["visible", "partly covered", "hidden", "closed"]

_Pixels = Annotated[int, Field(ge=64, le=16384)]
_Share = Annotated[float, Field(ge=0, le=1)]


class DisplaySettings(Table, frozen=True):
    """The [display] table."""

    screen: Annotated[int, Field(ge=0)] = 0
    window_px: tuple[_Pixels, _Pixels] | None = None  # None fills the screen
    width_cm: Annotated[float, Field(ge=5, le=2000)] | None = None
    distance_cm: Annotated[float, Field(ge=5, le=2000)] | None = None
    refresh_hz: Annotated[float, Field(ge=20, le=1000)] | None = None
    patch: bool | None = None  # None draws it if there is a photodiode
    patch_px: Annotated[int, Field(ge=8, le=1000)] = 60
    # In shares of the screen from the top left. Halfway down, it lights with a centred stimulus.
    patch_at: tuple[_Share, _Share] = (0.0, 0.5)
    font: RigPath | None = None


class Screen(BaseModel, frozen=True):
    width_px: int
    height_px: int
    px_per_cm: float
    distance_cm: float
    geometry_assumed: bool  # the rig file gave no size or distance
    refresh_hz: float
    vsync: bool

    def pixels(self, degrees: float) -> float:
        """The size of something straight ahead that subtends `degrees`."""
        return 2 * self.distance_cm * tan(radians(degrees) / 2) * self.px_per_cm


@dataclass(frozen=True, eq=False)
class Sprite:
    rgba: NDArray[np.uint8]  # (height, width, 4), top row first
    left_px: int
    top_px: int


@dataclass(frozen=True)
class Picture:
    background: int  # 8-bit grey
    sprites: tuple[Sprite, ...]


class Display(Protocol):
    def open(self) -> Screen: ...

    def load(self, picture: Picture) -> int:
        """Make a picture ready, so that showing it takes no time. Returns its handle."""

    def flip(self, handle: int) -> float:
        """Show a picture on the next frame. Returns the host time of the flip."""

    def pressed(self, wanted: Collection[str]) -> str | None:
        """As `Keyboard.pressed`, for the window."""

    def state(self) -> WindowState:
        """Whether the window is visible, as far as the system can tell."""

    def unload(self) -> None:
        """Free every picture, and keep the window open."""

    def close(self) -> None: ...
