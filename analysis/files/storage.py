"""Keeping and moving files, where the operating systems differ."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

_PAUSES_S = (0.01, 0.03, 0.1, 0.3, 1.0)


def sync(file: IO[bytes]) -> None:
    """Force a file to the disk, to survive a power cut. Windows needs it open for writing."""
    file.flush()
    os.fsync(file.fileno())
    if sys.platform == "darwin":  # where fsync stops at the drive's own cache
        import fcntl

        with suppress(OSError):  # network disks lack it
            fcntl.fcntl(file, fcntl.F_FULLFSYNC)


def patiently(move: Callable[[Path], object], destination: Path) -> None:
    """Retry a move for a moment, as Windows refuses it while a virus scanner has the file open."""
    for pause_s in _PAUSES_S:
        try:
            move(destination)
        except PermissionError:
            time.sleep(pause_s)
        else:
            return
    move(destination)
