"""The keys of a run: the operator's commands, and the participant's responses."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal, NamedTuple

from drivers.clock import Clock
from drivers.display.interface import Display
from drivers.keyboard import WRITE_NOTE, Keyboard
from rig.journal.notes import REDO, Action, Note, Operated, Response
from rig.performing.controls import Controls, Request, next_request

# With Ctrl, they are never a protocol's keys, and a participant does not hit them by accident.
PAUSE_KEY, BAD_KEY, REDO_KEY = "ctrl+p", "ctrl+b", "ctrl+r"


class StoppedError(Exception):
    """The operator or the participant stopped the run. The message says how."""


class _Asked(NamedTuple):
    cue: int
    names: Mapping[str, str]  # of the response, by key
    until_s: float


class Operator:
    """Reads the terminal, the window and `controls`. Without those, only Escape is obeyed."""

    def __init__(
        self,
        controls: Controls | None,
        keyboard: Keyboard,
        window: Display | None,
        clock: Clock,
        note: Callable[[Note], None],
    ) -> None:
        self._controls, self._keyboard, self._window = controls, keyboard, window
        self._clock, self._note = clock, note
        self._commands = [
            "escape",
            *([REDO_KEY, PAUSE_KEY, BAD_KEY, WRITE_NOTE] if controls else []),
        ]
        self.wants_pause = self.is_marking = False
        self.typing: str | None = None
        self._noted_s = self._polled_s = clock.now()
        self._paused_at_s: float | None = None
        self._earlier_pauses_s = 0.0
        self._asked: _Asked | None = None

    @property
    def state(self) -> Literal["running", "pausing", "paused"]:
        if not self.wants_pause:
            return "running"
        return "pausing" if self._paused_at_s is None else "paused"

    @property
    def paused_s(self) -> float:
        """How long all pauses have lasted so far."""
        since_s = self._paused_at_s
        return self._earlier_pauses_s + (0 if since_s is None else self._clock.now() - since_s)

    @contextmanager
    def pausing(self) -> Iterator[None]:
        self._paused_at_s = self._clock.now()
        self._log("pause")
        yield
        self._earlier_pauses_s, self._paused_at_s = self.paused_s, None
        self._log("resume")

    def collect(self, cue: int, names: Mapping[str, str], until_s: float) -> None:
        """Take the first of these keys as the response to a cue."""
        self.poll()  # a key from before this stimulus is no response to it
        self._asked = _Asked(cue, names, until_s)
        self._keyboard.expect_response()

    def poll(self, answers: Collection[str] = ()) -> str | None:
        """Act on what was pressed or asked for. Returns the key if it is one of `answers`."""
        asked = self._asked
        wanted = [*self._commands, *(asked.names if asked else ()), *answers]
        keys = [source.pressed(wanted) for source in (self._keyboard, self._window) if source]
        before_s, self._polled_s = self._polled_s, self._clock.now()
        if asked:
            self._respond(asked, [key for key in keys if key not in answers], before_s)
        for key in keys:
            if key and key in self._commands:
                self._obey_key(key)
        self._follow_typing()
        while request := next_request(self._controls):
            self._obey(*request)
        return next((key for key in keys if key in answers), None)

    def finish(self) -> None:
        """Keep a note that was still being typed."""
        if self.typing is not None:
            self._note(Operated(action="note", time_s=self._noted_s, text=self.typing))
            self.typing = None

    def _respond(self, asked: _Asked, keys: list[str | None], before_s: float) -> None:
        key = next((key for key in keys if key in asked.names), None)
        if key and before_s < asked.until_s:
            half_s = (self._polled_s - before_s) / 2  # it came at some time since the last poll
            name = asked.names[key]
            self._note(
                Response(number=asked.cue, response=name, time_s=before_s + half_s, error_s=half_s)
            )
        if key or self._polled_s >= asked.until_s:
            self._asked = None

    def _obey_key(self, key: str) -> None:
        if key == "escape":
            raise StoppedError("Escape was pressed.")
        if key == WRITE_NOTE:
            self.finish()
            self._noted_s, self.typing = self._clock.now(), ""
        elif key == PAUSE_KEY:
            self._obey("resume" if self.wants_pause else "pause")
        elif key == BAD_KEY:
            self._obey("good" if self.is_marking else "bad")
        else:
            self._obey("redo")

    def _obey(self, request: Request, text: str = "") -> None:
        if request in ("pause", "resume"):
            self.wants_pause = request == "pause"
        elif request in ("bad", "good") and self.is_marking != (request == "bad"):
            self.is_marking = not self.is_marking
            self._log("bad" if self.is_marking else "good")
        elif request == "note":
            self._log("note", text)
        elif request == "redo":
            self._log("redo", REDO)
            raise StoppedError(REDO)
        elif request == "stop":
            raise StoppedError("The operator stopped it.")

    def _follow_typing(self) -> None:
        if self.typing is not None:
            line = self._keyboard.line()  # None if the key came from the window
            self.typing = line.text if line else ""
            if not line or line.is_finished:
                self.finish()

    def _log(self, action: Action, text: str = "") -> None:
        self._note(Operated(action=action, time_s=self._clock.now(), text=text))
