"""A PsychoPy window."""

import os
import time
from collections.abc import Collection
from typing import Any

from PIL import Image

from drivers.display.interface import DisplaySettings, Picture, Screen, Sprite, WindowState
from drivers.display.visibility import Visibility
from drivers.display.vsync import locked_rate_hz
from drivers.errors import DeviceError
from drivers.keyboard import KeyQueue

ASSUMED_WIDTH_CM = 53.0  # a 24-inch monitor
ASSUMED_DISTANCE_CM = 60.0
_REFRESH_TOLERANCE = 0.03


class PsychoPyDisplay:
    def __init__(self, settings: DisplaySettings) -> None:
        self._settings = settings
        self._window: Any = None
        self._pictures: list[tuple[int, list[Any]]] = []
        self._stimuli: dict[Sprite, Any] = {}
        self._background: int | None = None
        self._due_s = 0.0
        self._keys = KeyQueue()

    def open(self) -> Screen:
        settings = self._settings
        monitor = _find_monitor(settings.screen)
        self._window = _open_window(settings, (monitor.width, monitor.height))
        self._visibility = Visibility(self._window.winHandle)
        # On a Retina screen PsychoPy gives the size in pixels, but draws in points of two.
        per_point = 2 if self._window.useRetina else 1
        width_px, height_px = (int(size) // per_point for size in self._window.size)
        refresh_hz, vsync = self._measure_refresh()
        self._screen = Screen(
            width_px=width_px,
            height_px=height_px,
            px_per_cm=monitor.width / (settings.width_cm or ASSUMED_WIDTH_CM),
            distance_cm=settings.distance_cm or ASSUMED_DISTANCE_CM,
            geometry_assumed=settings.width_cm is None or settings.distance_cm is None,
            refresh_hz=refresh_hz,
            vsync=vsync,
        )
        return self._screen

    def load(self, picture: Picture) -> int:
        from psychopy.visual import ImageStim

        for sprite in set(picture.sprites) - set(self._stimuli):
            height, width = sprite.rgba.shape[:2]
            centre = (
                sprite.left_px + (width - self._screen.width_px) / 2,
                (self._screen.height_px - height) / 2 - sprite.top_px,
            )
            image = Image.fromarray(sprite.rgba)
            stimulus = ImageStim(
                self._window, image, size=(width, height), pos=centre, interpolate=False
            )
            stimulus.draw()  # the first draw is slow, so it must not fall on an onset
            self._stimuli[sprite] = stimulus
        self._window.clearBuffer()
        self._pictures.append((picture.background, [self._stimuli[s] for s in picture.sprites]))
        return len(self._pictures) - 1

    def flip(self, handle: int) -> float:
        background, stimuli = self._pictures[handle]
        if background != self._background:
            self._background = background
            self._window.color = [background / 127.5 - 1] * 3
            self._window.clearBuffer()  # or the colour would change a frame late
        for stimulus in stimuli:
            stimulus.draw()
        if not self._screen.vsync:
            self._wait_for_frame()
        self._window.flip()
        return time.perf_counter()

    def pressed(self, wanted: Collection[str]) -> str | None:
        from psychopy import event

        keys = [
            "ctrl+" * bool(held.get("ctrl")) + key.lower().removeprefix("num_")
            for key, held in event.getKeys(modifiers=True)
        ]
        return self._keys.next(keys, wanted)

    def state(self) -> WindowState:
        return self._visibility.state()

    def unload(self) -> None:
        self._pictures.clear()
        self._stimuli.clear()

    def close(self) -> None:
        if self._window is not None:
            self.unload()
            self._window.close()
            self._window = None

    def _wait_for_frame(self) -> None:
        """Keep to a grid of frames as vsync would, skipping those that are already past."""
        period_s, now_s = 1 / self._screen.refresh_hz, time.perf_counter()
        self._due_s += period_s * max(1, round((now_s - self._due_s) / period_s))
        time.sleep(max(0.0, self._due_s - now_s))

    def _measure_refresh(self) -> tuple[float, bool]:
        stated_hz, measured_hz = self._settings.refresh_hz, locked_rate_hz(self._window.flip)
        if measured_hz is None:
            return stated_hz or 60.0, False
        if stated_hz and abs(stated_hz / measured_hz - 1) > _REFRESH_TOLERANCE:
            raise DeviceError(
                f"The screen refreshes at {measured_hz:.1f} Hz, but the rig file says "
                f"{stated_hz:g}. Change the screen's mode, or refresh_hz in [display]."
            )
        return measured_hz, True


def _find_monitor(number: int) -> Any:
    try:
        import pyglet.canvas

        monitors = pyglet.canvas.get_display().get_screens()
    except Exception as error:  # pyglet has a class for each platform and cause
        raise _no_window(error) from error
    if number >= len(monitors):
        raise DeviceError(
            f"There is no screen {number}. Set screen in [display] from 0 to {len(monitors) - 1}."
        )
    return monitors[number]


def _open_window(settings: DisplaySettings, monitor_px: tuple[int, int]) -> Any:
    # Otherwise PsychoPy puts its own package folders on this process's path.
    os.environ.setdefault("PSYCHOPYNOPACKAGES", "1")
    try:
        from psychopy import logging

        logging.console.setLevel(logging.CRITICAL)
        from psychopy import visual

        window = visual.Window(
            settings.window_px or monitor_px,
            fullscr=settings.window_px is None,
            screen=settings.screen,
            units="pix",
            allowGUI=False,
            checkTiming=False,
            autoLog=False,
        )
    except Exception as error:
        raise _no_window(error) from error
    window.mouseVisible = False
    return window


def _no_window(error: Exception) -> DeviceError:
    return DeviceError(
        f"No window could be opened ({error}). This protocol needs a desktop with OpenGL; "
        "to rehearse without one, use --rig simulated."
    )
