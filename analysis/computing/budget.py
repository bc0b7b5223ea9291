"""How much of this computer the work may take."""

from contextlib import suppress
from pathlib import Path

import psutil
from joblib import cpu_count

# A smaller share of a study is mostly Python's own work, at which threads only take turns.
_VALUES_FOR_A_THREAD = 1_000_000
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def threads_for(n_values: float) -> int:
    """One for each core that this process may use, or fewer for a study of few samples."""
    return max(1, min(int(cpu_count()), int(n_values // _VALUES_FOR_A_THREAD)))


def jobs_that_fit(bytes_each: float) -> int:
    """Jobs at work may together take half of the memory that is free."""
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # there is no container, or it has no limit
        free = min(free, int(_CONTAINER_LIMIT.read_bytes()) - psutil.Process().memory_info().rss)
    return max(1, int(free / 2 // max(1, bytes_each)))
