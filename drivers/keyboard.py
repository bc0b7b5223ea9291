"""Keys, named as PsychoPy names them: "y", "space", "escape"."""

import os
import sys
from collections.abc import Collection
from contextlib import suppress
from typing import Any, Protocol

_NAMES = {"\x1b": "escape", " ": "space", "\n": "return", "\r": "return"}


class Keyboard(Protocol):
    def open(self) -> None: ...

    def pressed(self, wanted: Collection[str]) -> str | None:
        """The first wanted key since the last call. Any other is dropped. Never blocks."""

    def close(self) -> None: ...


class TerminalKeyboard:
    """Reads keys from the terminal, if the input is one that this process may read."""

    def __init__(self) -> None:
        self._listening = False
        self._mode: Any = None

    def pressed(self, wanted: Collection[str]) -> str | None:
        typed = self._read() if self._listening else ""
        if typed.startswith(("\x1b[", "\x1bO", "\x00", "\xe0")):  # an arrow or a function key
            return None
        names = (_NAMES.get(character, character.lower()) for character in typed)
        return next((name for name in names if name in wanted), None)

    if sys.platform == "win32":

        def open(self) -> None:
            self._listening = bool(sys.stdin and sys.stdin.isatty())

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
