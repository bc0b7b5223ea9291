"""Features on disk, under a digest of the samples, the parameters and the code that made them.

joblib's Memory would store pickles, which a study must never hold.
"""

import hashlib
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory
from types import FunctionType

import numpy as np

from analysis.computing.arrays import Floats
from analysis.progress import Progress

IN_STUDY = Path("derivatives", "eegrig-cache")

_SOURCES = ("computing", "signals", "features", "verifiers")
_LIBRARIES = ("mne", "numpy", "scikit-learn", "scipy")


@dataclass(frozen=True)
class Cache:
    folder: Path | None = None  # without one, nothing is kept

    def of(self, subject: str, run: str) -> "Cache":
        """One run's cache. It lies in a folder of its person, and is deleted with them."""
        return Cache(self.folder and self.folder / f"sub-{subject}" / run)

    def move(self, subject: str, run: str, new_subject: str, new_run: str) -> None:
        """Follow a run to its new name."""
        old, new = self.of(subject, run).folder, self.of(new_subject, new_run).folder
        if not (old and new):
            return
        if old.exists():
            shutil.rmtree(new, ignore_errors=True)
            new.parent.mkdir(exist_ok=True)
            old.rename(new)
        # An earlier eegrig kept all of a person's features together, and no code reads those.
        for file in old.parent.glob("*.npz"):
            file.unlink()
        with suppress(OSError):  # unless it is empty
            old.parent.rmdir()

    def call(self, function: Callable[..., Floats], *arguments: object) -> Floats:
        """Call a function, or load its result. It must be eegrig's, and use only its arguments."""
        if self.folder is None:
            return function(*arguments)
        file = self.folder / f"{_digest((code_digest(), function, arguments)).hex()[:32]}.npz"
        # A missing file and a damaged one, whose checksum fails, are both made anew.
        with suppress(Exception), file.open("rb") as opened, np.load(opened) as stored:
            return np.asarray(stored["values"])
        values = function(*arguments)
        draft = file.with_name(f".{token_hex(8)}")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with draft.open("xb") as new:
                np.savez(new, values=values)
            draft.replace(file)
        except OSError:  # a full disk costs time, but no result
            with suppress(OSError):
                draft.unlink()
        return values


NO_CACHE = Cache()


@contextmanager
def study_cache(study: Path, progress: Progress) -> Iterator[Cache]:
    """Keep features inside the study, as they are personal data too, if it can be written to."""
    try:
        (study / IN_STUDY).mkdir(parents=True, exist_ok=True)
        # Not tempfile, which on Windows keeps trying other names in a folder that is denied.
        (probe := study / IN_STUDY / f".{token_hex(8)}").touch()
        probe.unlink()
    except OSError:
        progress.warn(f"{study} cannot be written to, so its features are not kept for next time.")
    else:
        yield Cache(study / IN_STUDY)
        return
    with TemporaryDirectory() as folder:
        yield Cache(Path(folder))


@cache
def code_digest() -> str:
    package = Path(__file__).parents[1]
    files = sorted(file for folder in _SOURCES for file in (package / folder).rglob("*.py"))
    texts = [file.read_text("utf-8") for file in files]
    return _digest((*texts, *map(version, _LIBRARIES))).hex()


def _digest(value: object) -> bytes:
    if isinstance(value, np.ndarray):
        samples = hashlib.sha256(np.ascontiguousarray(value).data).digest()
        content = repr((value.dtype.str, value.shape)).encode() + samples
    elif isinstance(value, tuple):
        content = b"".join(map(_digest, value))
    elif isinstance(value, partial):
        content = _digest((value.func, value.args, tuple(sorted(value.keywords.items()))))
    elif isinstance(value, FunctionType):
        content = f"{value.__module__}.{value.__qualname__}".encode()
    elif is_dataclass(value):
        content = _digest(tuple(getattr(value, field.name) for field in fields(value)))
    else:
        content = repr(value).encode()
    return hashlib.sha256(type(value).__name__.encode() + content).digest()
