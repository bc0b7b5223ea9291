"""How hot loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Machine code that is kept between runs. Dividing by zero gives NaN or infinity."""
    if not __name__.startswith("analysis."):
        # A kept kernel names its module, which eegrig imports by another name if a user has
        # taken this one. Each name needs kernels of its own.
        function.__qualname__ += "_moved"
    kernel = njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # with nowhere to write, each run compiles its own
        kernel.enable_caching()
    return cast(_Function, kernel)
