"""The time between two runs."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Literal

from drivers.clock import Clock
from drivers.keyboard import Keyboard
from rig.performing.controls import Controls, next_request
from rig.performing.operator import REDO_KEY

Choice = Literal["start", "skip", "redo", "end"]

SKIP_KEY = "ctrl+k"

_KEYS: dict[str, Choice] = {"escape": "end", SKIP_KEY: "skip", REDO_KEY: "redo", "return": "start"}
_REQUESTS: dict[str, Choice] = {"stop": "end", "redo": "redo", "skip": "skip", "resume": "start"}
_POLL_S = 0.05


def keys_in_words(*, can_redo: bool) -> str:
    redo = "Ctrl-R repeats the last run, " * can_redo
    return f"Enter starts it, Ctrl-K skips it, {redo}and Escape ends the session."


def wait(
    keyboard: Keyboard,
    controls: Controls,
    clock: Clock,
    keep_alive: Callable[[], bool],
    seconds: float | None,
) -> Choice:
    """Wait for the operator, or at most `seconds`. `keep_alive` returns False to end it all."""
    until_s = None if seconds is None else clock.now() + seconds
    with closing(keyboard), ExitStack() as afterwards:
        keyboard.open()
        keyboard.pressed(["escape"])  # what was typed ahead must not start a run
        while keep_alive():
            if key := keyboard.pressed(list(_KEYS)):
                return _KEYS[key]
            while request := next_request(controls):
                if choice := _REQUESTS.get(request[0]):
                    return choice
                if request[0] == "note":  # it goes into the next run
                    afterwards.callback(controls.note, request[1])
            if until_s is not None and clock.now() >= until_s:
                return "start"
            clock.sleep_until(clock.now() + _POLL_S)
    return "end"
