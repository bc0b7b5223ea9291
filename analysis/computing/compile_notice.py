"""Telling that kernels are being compiled, so that a first run does not look hung."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core.event import Event, Listener, install_listener

from analysis.progress import COMPILING, Progress


class CompileNotice(Listener):  # type: ignore[misc]
    """Only the thread that made it calls `progress`, which need not be safe for others."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._owner, self._depth = progress, threading.current_thread(), 0

    def on_start(self, event: Event) -> None:
        self._depth += 1  # numba compiles under one lock
        if threading.current_thread() is self._owner:
            self.tell()

    def on_end(self, event: Event) -> None:
        self._depth -= 1

    def tell(self) -> None:
        if self._depth:
            self._progress.announce(COMPILING)


@contextmanager
def telling_of_compiling(progress: Progress) -> Iterator[CompileNotice]:
    with install_listener("numba:compile", notice := CompileNotice(progress)):
        yield notice
