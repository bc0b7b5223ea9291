"""Less of Python's garbage collection, for commands that import much and then end."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 200_000  # between collections; Python's own 700 suit a small program


@contextmanager
def rarely_collecting() -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(_NEW_OBJECTS)
    try:
        yield
    finally:
        gc.set_threshold(*before)
        atexit.register(gc.freeze)  # the system frees it all at once
