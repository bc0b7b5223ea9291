"""Putting this process before others, such as a browser, while it draws frames."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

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

elif sys.platform == "linux":

    @contextmanager
    def high_priority() -> Iterator[None]:
        """It does nothing for an account without the right to real-time scheduling.

        A mere niceness would count only against programs of the same login session.
        """
        before = os.sched_getscheduler(0), os.sched_getparam(0)
        _schedule(os.SCHED_RR, os.sched_param(1))
        try:
            yield
        finally:
            _schedule(*before)

    def _schedule(policy: int, priority: os.sched_param) -> None:
        # Each thread has its own, and the graphics driver has threads too.
        for thread in Path("/proc/self/task").glob("*"):
            with suppress(OSError):
                os.sched_setscheduler(int(thread.name), policy, priority)

else:
    high_priority = nullcontext
