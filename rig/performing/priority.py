"""Putting this process before others, such as a browser, while it draws frames."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_NICENESS = -15
_HIGH_PRIORITY_CLASS = 0x80

if sys.platform == "win32":

    @contextmanager
    def high_priority() -> Iterator[None]:
        kernel, this_process = ctypes.windll.kernel32, ctypes.c_void_p(-1)
        before = kernel.GetPriorityClass(this_process)
        kernel.SetPriorityClass(this_process, _HIGH_PRIORITY_CLASS)
        try:
            yield
        finally:
            kernel.SetPriorityClass(this_process, before)

else:

    @contextmanager
    def high_priority() -> Iterator[None]:
        """It does nothing for an account that may not raise a priority."""
        before = os.getpriority(os.PRIO_PROCESS, 0)
        _set_niceness(min(before, _NICENESS))
        try:
            yield
        finally:
            _set_niceness(before)

    def _set_niceness(niceness: int) -> None:
        # On Linux each thread has its own, and the graphics driver has threads too.
        for thread in [int(one.name) for one in Path("/proc/self/task").glob("*")] or [0]:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, thread, niceness)
