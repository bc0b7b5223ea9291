"""Record stimulus-evoked EEG, and measure how well it verifies who a person is.

Every public name is here, such as `record`, `analyze` and the steps of a protocol. Each is imported
when it is first used.
"""

from typing import Any

from eegrig import _packages


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    for package in () if name.startswith("_") else _packages.load_each():
        if name in package.__all__:
            return getattr(package, name)
    raise AttributeError(f"module 'eegrig' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(name for package in _packages.load_each() for name in package.__all__)
