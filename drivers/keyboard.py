"""Keys, named as PsychoPy names them: "y", "space", "escape", and with Ctrl "ctrl+p"."""

import codecs
import ctypes
import os
import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any, NamedTuple, Protocol, TextIO

WRITE_NOTE = "ctrl+n"

_NAMES = {chr(1 + n): f"ctrl+{chr(ord('a') + n)}" for n in range(26)}
_NAMES |= {"\x1b": "escape", " ": "space", "\n": "return", "\r": "return"}
_SPECIAL = (
    ("\x00", "\xe0") if sys.platform == "win32" else ("\x1b[", "\x1bO")
)  # arrows and the like
_MAX_LINE = 2000


def is_terminal(stream: TextIO | None) -> bool:
    """Like `isatty`, which on Windows is true of NUL too, where nobody can answer."""
    if not (stream and stream.isatty()):
        return False
    if sys.platform == "win32":
        import msvcrt

        with suppress(OSError):  # an editor's own console has no handle
            handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
            return bool(
                ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong()))
            )
    return True


class TypedLine(NamedTuple):
    text: str
    is_finished: bool


class Keyboard(Protocol):
    def open(self) -> None: ...

    def pressed(self, wanted: Collection[str]) -> str | None:
        """The next wanted key, and Escape before all. Any other is dropped. Never blocks."""

    def line(self) -> TypedLine | None:
        """What has been typed since WRITE_NOTE. A finished line is given only once."""

    def expect_response(self) -> None:
        """Hear that a stimulus asks for a key now. Only a simulated person needs to."""

    def close(self) -> None: ...


class KeyQueue:
    """Gives out keys one at a time, so that two which come together are both seen."""

    def __init__(self) -> None:
        self._waiting: list[str] = []

    def next(self, new: Iterable[str], wanted: Collection[str]) -> str | None:
        keys = dict.fromkeys(key for key in (*self._waiting, *new) if key in wanted)
        self._waiting = sorted(keys, key=lambda key: key != "escape")
        return self._waiting.pop(0) if self._waiting else None


class TerminalKeyboard:
    """Reads keys from the terminal, if the input is one that this process may read."""

    def __init__(self) -> None:
        self._listening = False
        self._mode: Any = None
        self._keys = KeyQueue()
        self._line: TypedLine | None = None
        encoding = getattr(sys.stdin, "encoding", None) or "utf-8"
        self._decoder = codecs.getincrementaldecoder(encoding)("ignore")

    def pressed(self, wanted: Collection[str]) -> str | None:
        typed, names = self._read() if self._listening else "", []
        for character in "" if typed.startswith(_SPECIAL) else typed:
            name = _NAMES.get(character, character.lower())
            if self._line and not self._line.is_finished and name != "escape":
                self._line = self._typed(self._line.text, character)
            elif name in wanted:
                names.append(name)
                self._line = TypedLine("", False) if name == WRITE_NOTE else self._line
        return self._keys.next(names, wanted)

    def line(self) -> TypedLine | None:
        line = self._line
        self._line = None if line and line.is_finished else line
        return line

    def expect_response(self) -> None:
        """Do nothing, as a real person sees the stimulus."""

    def _typed(self, text: str, character: str) -> TypedLine:
        if character in "\b\x7f":
            return TypedLine(text[:-1], False)
        letter = self._decoder.decode(character.encode("latin-1"))
        return TypedLine((text + letter * letter.isprintable())[:_MAX_LINE], character in "\r\n")

    if sys.platform == "win32":

        def open(self) -> None:
            self._listening = is_terminal(sys.stdin)

        def close(self) -> None:
            self._listening = False

        def _read(self) -> str:
            import msvcrt

            # After getwch, kbhit would miss an arrow's second code, which is a letter.
            return b"".join(msvcrt.getch() for _ in iter(msvcrt.kbhit, False)).decode("latin-1")

    else:

        def open(self) -> None:
            import termios
            import tty

            try:
                self._listening = os.tcgetpgrp(0) == os.getpgrp()
            except OSError:
                return
            if self._listening:
                self._mode = termios.tcgetattr(0)
                tty.setcbreak(0)

        def close(self) -> None:
            import termios

            if self._listening:
                self._listening = False
                with suppress(termios.error):  # the terminal may have been closed
                    termios.tcsetattr(0, termios.TCSAFLUSH, self._mode)

        def _read(self) -> str:
            import select

            ready, _, _ = select.select([0], [], [], 0)
            return os.read(0, 64).decode("latin-1") if ready else ""
