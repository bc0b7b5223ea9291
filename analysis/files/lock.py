"""Keeping two processes from working on the same file, such as a journal."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def claim(guarded: Path) -> Iterator[bool]:
    """Lock a file, or yield False if another process has. A lock ends with its process."""
    # Not the file itself, which a lock would make unreadable on Windows and its shares.
    path = guarded.with_suffix(".lock")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        held = _take(file.fileno(), path)
        try:
            yield held
        finally:
            if held:
                if sys.platform == "win32":  # which deletes no open file
                    file.close()
                with suppress(OSError):
                    path.unlink()


def _take(descriptor: int, path: Path) -> bool:
    try:
        _lock(descriptor)
        # The last holder may have deleted this file since it was opened.
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except (BlockingIOError, PermissionError, FileNotFoundError):
        return False
    except OSError:  # some network disks have no locks, which is no reason to refuse a run
        return True
