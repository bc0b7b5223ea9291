"""A monitor, with a simulated person before it and a photodiode at its left edge."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from math import floor

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from drivers.clock import Clock
from drivers.display.interface import Picture, Screen, WindowState

# The central field, which drives most of the pattern response.
_FIELD_DEG = 5.0
_PHOTODIODE_PX = 20


@dataclass(frozen=True)
class Panel:
    """The simulated monitor's true properties."""

    refresh_hz: float = 120.0
    latency_s: float = 0.018  # from the flip to light
    gamma: float = 2.2
    drops: float = 0.0  # the fraction of flips that miss their frame


@dataclass(frozen=True)
class _Light:
    field: NDArray[np.float64]
    at_photodiode: float


class SimulatedDisplay:
    """A simulated monitor. It reports each change of light to the eye and the photodiode."""

    def __init__(
        self,
        clock: Clock,
        panel: Panel,
        on_eye: Callable[[float, float], None],
        on_photodiode: Callable[[float, float], None],
        rng: np.random.Generator,
    ) -> None:
        self._clock, self._panel, self._rng = clock, panel, rng
        self._on_eye, self._on_photodiode = on_eye, on_photodiode
        self._screen = Screen(
            width_px=1280,
            height_px=720,
            px_per_cm=24.0,
            distance_cm=60.0,
            geometry_assumed=False,
            refresh_hz=panel.refresh_hz,
            vsync=True,
        )
        self._lights: list[_Light] = []
        self._showing: _Light | None = None
        self.window: WindowState = "visible"

    def open(self) -> Screen:
        return self._screen

    def load(self, picture: Picture) -> int:
        width, height = self._screen.width_px, self._screen.height_px
        canvas = Image.new("L", (width, height), picture.background)
        for sprite in picture.sprites:
            image = Image.fromarray(sprite.rgba)
            canvas.paste(image, (sprite.left_px, sprite.top_px), mask=image)
        half = round(self._screen.pixels(_FIELD_DEG) / 2)
        rows = (np.asarray(canvas)[height // 2 - half :][: 2 * half] / 255) ** self._panel.gamma
        field = rows[:, width // 2 - half : width // 2 + half].copy()
        self._lights.append(_Light(field, float(rows[half, _PHOTODIODE_PX])))
        return len(self._lights) - 1

    def flip(self, handle: int) -> float:
        panel, old, new = self._panel, self._showing, self._lights[handle]
        frame = floor(self._clock.now() * panel.refresh_hz + 1e-6) + 1
        flip_s = (frame + bool(panel.drops and self._rng.random() < panel.drops)) / panel.refresh_hz
        if old and old is not new and self.window != "hidden":
            if change := np.abs(new.field - old.field).mean():
                dims = new.field.mean() - old.field.mean() < -change / 2
                self._on_eye(flip_s + panel.latency_s, float(np.sqrt(change)) * (-1 if dims else 1))
            if new.at_photodiode != old.at_photodiode:
                self._on_photodiode(flip_s + panel.latency_s, new.at_photodiode)
        self._showing = new
        self._clock.sleep_until(flip_s)
        return flip_s

    def pressed(self, wanted: Collection[str]) -> str | None:
        return None

    def state(self) -> WindowState:
        return self.window

    def close(self) -> None:
        self.unload()

    def unload(self) -> None:
        self._lights.clear()
