"""What a test needs from outside the checkout."""

import ctypes
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import pytest

UNDER_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(name):
    beside_python = str(Path(sys.executable).parent)
    path = shutil.which(name, path=beside_python) or shutil.which(name)
    return path or unavailable(f"{name} is not installed; scripts/test installs it")


def raw_pty():
    """Both ends of a stand-in for a serial cable."""
    tty = pytest.importorskip("tty", reason="Windows has no pseudo-terminals", exc_type=ImportError)
    master, slave = os.openpty()
    tty.setraw(slave)
    return master, slave


def link(path, target):
    """A symbolic link. Windows lets few accounts make one, and Wine only pretends to."""
    with suppress(OSError):
        path.symlink_to(target)
    if not path.is_symlink():
        pytest.skip("symbolic links cannot be made here")
