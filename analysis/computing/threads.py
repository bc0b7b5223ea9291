"""Jobs side by side in this process. They share their arrays, and need no `__main__` guard."""

import os
import sys
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from typing import TypeVar

_Result = TypeVar("_Result")
_NICER = 5
_GLANCE_S = 0.5


def as_finished(
    jobs: Sequence[Callable[[], _Result]], count: int, meanwhile: Callable[[], None]
) -> Generator[tuple[int, _Result], None, None]:
    """Each job's place and result. None is queued, so a stop waits only for those at work."""
    waiting, running = enumerate(jobs), dict[Future[_Result], int]()
    with ThreadPoolExecutor(count, "eegrig", _give_way) as pool:
        while True:
            running |= {pool.submit(job): n for n, job in islice(waiting, count - len(running))}
            if not running:
                return
            finished = wait(running, _GLANCE_S, FIRST_COMPLETED).done
            if any(one.exception() for one in finished):
                # The earliest job's failure is the one that a single thread would have met.
                for one in running:
                    one.result()
            meanwhile()
            for one in finished:
                yield running.pop(one), one.result()


def _give_way() -> None:
    """Let a recording on the same computer come first. Only Linux's nice is a thread's own."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICER)
