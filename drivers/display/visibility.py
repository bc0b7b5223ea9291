"""Whether a pyglet window is still there to be seen."""

from typing import Any

from drivers.display.interface import WindowState

# X11's event types, and the states of the first.
_VISIBILITY_NOTIFY, _DESTROY_NOTIFY = 15, 17
_X11_STATES: tuple[WindowState, ...] = ("visible", "partly covered", "hidden")


class Visibility:
    """Tracks whether a window is minimised or closed and, on X11 only, whether it is covered."""

    def __init__(self, window: Any) -> None:
        self._window = window
        self._shown, self._closed = True, False
        self._covering: WindowState = "visible"
        window.push_handlers(on_show=self._on_show, on_hide=self._on_hide, on_close=self._on_close)
        if hasattr(window, "_x_display"):  # pyglet receives these two events, and drops them
            window._event_handlers[_VISIBILITY_NOTIFY] = self._on_visibility
            window._event_handlers[_DESTROY_NOTIFY] = self._on_close

    def state(self) -> WindowState:
        self._window.dispatch_events()
        return "closed" if self._closed else self._covering if self._shown else "hidden"

    def _on_show(self) -> None:
        self._shown = True

    def _on_hide(self) -> None:
        self._shown = False

    def _on_close(self, *_: Any) -> None:
        self._closed = True

    def _on_visibility(self, event: Any) -> None:
        self._covering = _X11_STATES[event.xvisibility.state]
