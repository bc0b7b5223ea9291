"""Keeping and moving files, where the operating systems differ."""

import ctypes
import os
import stat
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO

from analysis.errors import StudyError

_LONGEST_WINDOWS_PATH = 259
_UTF8_CODE_PAGE = 65001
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


def delete(file: Path) -> None:
    """Like `unlink`, which on Windows refuses a file that a lab has protected from writing."""
    if sys.platform == "win32" and not file.is_symlink():
        file.chmod(stat.S_IWRITE)
    file.unlink()


def for_c_library(file: Path) -> Path | None:
    """A path to the file that `fopen` can take as UTF-8, if it has one. Its name stays as it is."""
    if sys.platform == "win32" and not str(file).isascii():
        short, kernel = ctypes.create_unicode_buffer(2**15), ctypes.windll.kernel32
        if kernel.GetACP() != _UTF8_CODE_PAGE:
            found = kernel.GetShortPathNameW(str(file.parent), short, len(short))
            return (
                Path(short.value, file.name)
                if found and (short.value + file.name).isascii()
                else None
            )
    return file


def check_path_length(file: Path) -> None:
    """Refuse a path past Windows' limit, where a file cannot be made and seems not to exist."""
    if not _paths_are_limited():
        return
    whole = os.path.abspath(file)  # noqa: PTH100  (Windows too removes each "..", and no link)
    if (excess := len(whole) - _LONGEST_WINDOWS_PATH) > 0 and not whole.startswith("\\\\?\\"):
        raise StudyError(
            f"The path {whole} is too long for Windows. Move the study to a folder whose path is "
            f"shorter by {excess} or more characters, or turn on Windows' LongPathsEnabled."
        )


@cache
def _paths_are_limited() -> bool:
    if sys.platform == "win32":
        import winreg

        name = r"SYSTEM\CurrentControlSet\Control\FileSystem"
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, name) as key:
            return not winreg.QueryValueEx(key, "LongPathsEnabled")[0]
    return sys.platform == "win32"
