"""Importing eegrig's five packages, even beside a user's own analysis.py, rig.py or protocols/.

Their names are common words, and a user's folder comes first on Python's path. A package whose name
is taken is imported as a child of this module instead, such as `eegrig._packages.analysis`, and
our own import statements are led there. The user's `import analysis` still gives their module.
If no name is taken, Python imports everything in its usual way.
"""

import builtins
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

NAMES = ("analysis", "rig", "calibration", "drivers", "protocols")

_ROOT = Path(__file__).parents[1]
_PREFIX = f"{__name__}."

__path__ = [str(_ROOT)]


def load(module: str) -> ModuleType:
    """Import one of our modules by its usual name, such as "rig.cli"."""
    is_taken = module.partition(".")[0] in _taken()
    return import_module(_PREFIX + module if is_taken else module)


def load_each() -> Iterator[ModuleType]:
    return map(load, NAMES)


@cache
def _taken() -> frozenset[str]:
    """The names that lead to somebody else's module. It is settled at the first use."""
    return frozenset(name for name in NAMES if not _is_ours(name))


def _is_ours(name: str) -> bool:
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    origin = spec and spec.origin
    return bool(origin and Path(origin).resolve() == (_ROOT / name / "__init__.py").resolve())


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        # A worker process may be sent a function from a package whose name is free there.
        own = module.__name__.removeprefix(_PREFIX).partition(".")[0]
        moved = _taken() | ({own} if module.__name__.startswith(_PREFIX) else set())

        def import_ours(
            name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
        ) -> ModuleType:
            package = name.partition(".")[0]
            if level or package not in moved:
                return builtins.__import__(name, globals, locals, fromlist, level)
            found = builtins.__import__(_PREFIX + name, globals, locals, fromlist)
            return found if fromlist else sys.modules[_PREFIX + package]

        vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_ours}
        super().exec_module(module)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        package, dot, _ = name.partition(".")
        beside_moved = dot and package in NAMES and _taken() and package not in _taken()
        if not (name.startswith(_PREFIX) or beside_moved):
            return None
        if (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _Loader(name, spec.origin)
        return spec


sys.meta_path.insert(0, _Finder)
