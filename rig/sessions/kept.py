"""The window and the amplifier, kept open from one run to the next.

The sound card is not kept: closing it is what makes sure of silence, and each run tests it anew.
"""

from collections.abc import Collection
from contextlib import suppress

from calibration.profile import Profile
from drivers.amplifiers.interface import Amplifier, Chunk, Health, StreamInfo
from drivers.clock import Clock
from drivers.display.interface import Display, DisplaySettings, Picture, Screen, WindowState
from drivers.errors import DeviceError
from drivers.keyboard import Keyboard, TypedLine
from protocols.visuals import Text
from rig.errors import RigError
from rig.stimuli.render import Renderer

_DARK = 0.0  # between runs, so that a dark room stays dark


class KeptDisplay:
    """To a run it is a display. Closing it only blanks it, and `release` closes the window."""

    def __init__(self, display: Display, settings: DisplaySettings) -> None:
        self._display, self._settings = display, settings
        self._screen: Screen | None = None
        self._idle: int | None = None

    def open(self) -> Screen:
        self._screen = self._screen or self._display.open()
        return self._screen

    def load(self, picture: Picture) -> int:
        return self._display.load(picture)

    def flip(self, handle: int) -> float:
        return self._display.flip(handle)

    def pressed(self, wanted: Collection[str]) -> str | None:
        return self._display.pressed(wanted) if self._screen else None

    def state(self) -> WindowState:
        return self._display.state()

    def unload(self) -> None:
        self._display.unload()

    def close(self) -> None:
        self.show("")

    def show(self, text: str) -> None:
        """Show only this text, if the window is open."""
        if self._screen and self._display.state() == "closed":
            self.release()
        if self._screen:
            self.unload()
            sprites = []
            with suppress(RigError):  # a small window, or a font without these letters
                renderer = Renderer(self._screen, Profile(), self._settings)
                sprites = [renderer.sprite(Text(text=text), _DARK)] if text else []
            self._idle = self.load(Picture(0, tuple(sprites)))
            self.refresh()

    def refresh(self) -> bool:
        """Draw that text again. Returns False if the operator has closed the window."""
        if self._screen and self._display.state() == "closed":
            return False
        if self._screen and self._idle is not None:
            self.flip(self._idle)
        return True

    def release(self) -> None:
        self._screen = self._idle = None
        self._display.close()


class WithWindow:
    """The terminal's keys and the window's, for a run that shows nothing while it is open."""

    def __init__(self, keyboard: Keyboard, window: Display) -> None:
        self._keyboard, self._window = keyboard, window

    def open(self) -> None:
        self._keyboard.open()

    def pressed(self, wanted: Collection[str]) -> str | None:
        keys = self._keyboard.pressed(wanted), self._window.pressed(wanted)
        return next((key for key in wanted if key in keys), None)

    def line(self) -> TypedLine | None:
        return self._keyboard.line()

    def expect_response(self) -> None:
        self._keyboard.expect_response()

    def close(self) -> None:
        self._keyboard.close()


class KeptAmplifier(Amplifier):
    """It streams for the whole session. What comes between runs is thrown away."""

    def __init__(self, amplifier: Amplifier, clock: Clock) -> None:
        self._amplifier, self._clock = amplifier, clock
        self._stream: StreamInfo | None = None
        self._started_s: float | None = None

    def health(self) -> Health:
        return self._amplifier.health()

    def discard(self) -> None:
        if self._started_s is not None:
            try:
                self._amplifier.get_data()
            except DeviceError:  # the next run connects anew, and says what is wrong
                self.disconnect()

    def keep_streaming(self) -> None:
        """Stream even before the first run, for someone who watches. That run reports a fault."""
        with suppress(DeviceError):
            self._prepare()
            self._start()

    def disconnect(self) -> None:
        self._stream = self._started_s = None
        with suppress(DeviceError):
            self._amplifier.release()

    def _prepare(self) -> StreamInfo:
        self.discard()
        stream = self._stream = self._stream or self._amplifier.prepare()
        if stream.available_s is None or self._started_s is None:
            return stream
        left_s = stream.available_s - (self._clock.now() - self._started_s)
        return stream.model_copy(update={"available_s": max(0.0, left_s)})

    def _start(self) -> None:
        if self._started_s is None:
            self._amplifier.start()
            self._started_s = self._clock.now()
        else:
            self._amplifier.get_data()

    def _get_data(self) -> Chunk:
        return self._amplifier.get_data()

    def _insert_marker(self, code: int) -> None:
        self._amplifier.insert_marker(code)

    def _stop(self) -> None:
        """Go on streaming."""

    def _release(self) -> None:
        """Stay connected, until `disconnect`."""
