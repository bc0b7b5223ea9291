"""How hot loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast
from zlib import crc32

from numba import njit
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Machine code that is kept between runs. Dividing by zero gives NaN or infinity.

    It may call what is compiled in its own folder, or in this one.
    """
    function.__qualname__ += _stamp(Path(function.__code__.co_filename).parent)
    kernel = njit(nogil=True, error_model="numpy")(function)
    # With nowhere to write, each run compiles its own. Under NUMBA_DISABLE_JIT none does.
    with suppress(RuntimeError, AttributeError):
        kernel.enable_caching()
    return cast(_Function, kernel)


def inlined(function: _Function) -> _Function:
    """A part of kernels, so small or so often called that a call would cost more than its work."""
    return cast(_Function, register_jitable(forceinline=True, error_model="numpy")(function))


@cache
def _stamp(folder: Path) -> str:
    """It names kept code, since numba watches only a kernel's own file, and not those it calls.

    Kept code also names its module, which eegrig imports by another name if a user has taken this.
    """
    files = sorted(file for one in (folder, Path(__file__).parent) for file in one.glob("[!.]*.py"))
    return f"_{crc32(__name__.encode() + b''.join(map(Path.read_bytes, files))):08x}"
