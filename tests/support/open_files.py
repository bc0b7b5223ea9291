"""Finding out on Linux what Windows would refuse: to move or delete a file that is open."""

import os
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest

_PROCESS = Path("/proc/self")


@contextmanager
def changes_to_open_files():
    """Yields a list that fills with each file that is moved, replaced or deleted while in use."""
    if sys.platform != "linux":
        pytest.skip("only Linux lists a process's open files so")
    found = []

    def watched(change):
        def call(*paths, **options):
            folder = _PROCESS / "fd" / str(options["dir_fd"]) if options.get("dir_fd") else Path()
            found.extend({os.path.realpath(folder / path) for path in paths} & _in_use())
            return change(*paths, **options)

        return call

    changes = {name: watched(getattr(os, name)) for name in ("rename", "replace", "unlink")}
    with (
        patch.multiple(os, **changes),
        patch("analysis.files.lock.sys", SimpleNamespace(platform="win32")),
    ):
        yield found


def _in_use():
    maps = (_PROCESS / "maps").read_text("utf-8").splitlines()
    paths = {line.split(maxsplit=5)[-1] for line in maps}
    for descriptor in (_PROCESS / "fd").iterdir():
        with suppress(OSError):
            paths.add(str(descriptor.readlink()))
    return paths
