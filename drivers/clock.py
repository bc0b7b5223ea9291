"""The host's clocks, and a virtual one that stands in for them."""

import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from math import inf
from typing import Protocol

_FILETIME_OF_1970 = 116_444_736_000_000_000  # in 100 ns since 1601
_CATCH_UP_S = 0.5  # a paced clock that is further behind does not race after real time


def wall_time_s() -> float:
    """Like `time.time`, which on Windows moves in steps of 15.6 ms before Python 3.13."""
    if sys.platform == "win32":
        filetime = ctypes.c_uint64()
        ctypes.windll.kernel32.GetSystemTimePreciseAsFileTime(ctypes.byref(filetime))
        return (filetime.value - _FILETIME_OF_1970) / 10**7
    return time.time()


@contextmanager
def fine_timers() -> Iterator[None]:
    """Ask Windows for 1 ms timers. Otherwise waits, as for a trigger pulse, go by 15.6 ms."""
    with ExitStack() as requests:
        if sys.platform == "win32":
            ctypes.windll.winmm.timeBeginPeriod(1)
            requests.callback(ctypes.windll.winmm.timeEndPeriod, 1)
        yield


class Clock(Protocol):
    def now(self) -> float:
        """Seconds from an arbitrary origin."""

    def sleep_until(self, time_s: float) -> None:
        """Wait. Raises what a task started by `every` has raised, even if `time_s` is past."""

    def every(self, interval_s: float, task: Callable[[], None]) -> AbstractContextManager[None]:
        """Call `task` repeatedly, until it fails or the context ends."""


class HostClock:
    """Real time. Tasks run in threads, so that a slow disk never holds up a frame."""

    def __init__(self) -> None:
        self._failures: list[Exception] = []

    def now(self) -> float:
        return time.perf_counter()

    def sleep_until(self, time_s: float) -> None:
        if (wait_s := time_s - self.now()) > 0:
            time.sleep(wait_s)
        self._raise_failure()

    @contextmanager
    def every(self, interval_s: float, task: Callable[[], None]) -> Iterator[None]:
        done = threading.Event()

        def repeat() -> None:
            try:
                while not done.wait(interval_s):
                    task()
            except Exception as error:
                self._failures.append(error)

        thread = threading.Thread(target=repeat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
        self._raise_failure()

    def _raise_failure(self) -> None:
        if self._failures:
            raise self._failures.pop(0)


@dataclass(eq=False)
class _Task:
    due_s: float
    interval_s: float
    run: Callable[[], None]


class VirtualClock:
    """Time that passes only in `sleep_until`, which runs the tasks that fall due on the way."""

    def __init__(self, start_s: float = 1000.0) -> None:
        self._now_s = start_s
        self._tasks: list[_Task] = []

    def now(self) -> float:
        return self._now_s

    def sleep_until(self, time_s: float) -> None:
        while due := [task for task in self._tasks if task.due_s <= time_s]:
            task = min(due, key=lambda task: task.due_s)
            self._move_to(task.due_s)
            task.due_s += task.interval_s
            task.run()
        self._move_to(max(self._now_s, time_s))

    def _move_to(self, time_s: float) -> None:
        self._now_s = time_s

    @contextmanager
    def every(self, interval_s: float, task: Callable[[], None]) -> Iterator[None]:
        scheduled = _Task(self._now_s + interval_s, interval_s, task)
        self._tasks.append(scheduled)
        try:
            yield
        finally:
            self._tasks.remove(scheduled)


class PacedClock(VirtualClock):
    """A virtual clock that passes no faster than real time, for someone who is watching."""

    _ahead_s = -inf  # of the host's clock

    def _move_to(self, time_s: float) -> None:
        wait_s = time_s - self._ahead_s - time.perf_counter()
        if not -_CATCH_UP_S < wait_s < inf:
            self._ahead_s, wait_s = self._now_s - time.perf_counter(), time_s - self._now_s
        time.sleep(max(0, wait_s))
        self._now_s = time_s
