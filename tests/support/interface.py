"""The public interface as plain data. To freeze a release: python -m tests.support.interface"""

import inspect
import json
from importlib import import_module

from typer.main import get_command

from rig.cli import app

PACKAGES = ("analysis", "calibration", "drivers", "protocols", "rig")
REQUIRED = "required"


def public_names():
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            yield f"{package.__name__}.{name}", getattr(package, name)


def describe():
    """For each function, class, method and command: its parameters, and for a class its bases."""
    found = dict(_commands("eegrig", get_command(app)))
    for name, value in public_names():
        if not inspect.isclass(value):
            found[name] = _parameters(value)
        elif issubclass(value, Exception):
            found[name] = {f"is a {base.__name__}": "" for base in value.__mro__[1:-3]}
        else:
            found[name] = _parameters(value)
            found |= {f"{name}.{key}": _parameters(one) for key, one in members(value)}
    return found


def members(cls):
    """The public methods and properties that eegrig's own code gives a class."""
    for name in dir(cls):
        member = inspect.getattr_static(cls, name)
        member = getattr(member, "fget", member)
        is_ours = inspect.isfunction(member) and member.__module__.split(".")[0] in PACKAGES
        if is_ours and not name.startswith("_"):
            yield name, member


def _parameters(function):
    found = {}
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        key = f"{one.name} at {place}" if one.kind is one.POSITIONAL_OR_KEYWORD else one.name
        many = one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        found[key] = "" if many else REQUIRED if one.default is one.empty else _plain(one.default)
    return found


def _commands(name, command):
    found = {}
    for place, one in enumerate(command.params):
        is_option = one.param_type_name == "option"
        takes = " (flag)" if is_option and one.is_flag else " (many)" * one.multiple
        for key in one.opts if is_option else [f"argument {place}"]:
            found[key + takes] = REQUIRED if one.required else _plain(one.default)
    yield name, found
    for word, child in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", child)


def _plain(default):
    return repr(default) if isinstance(default, str | int | float | tuple | None) else "optional"


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1, sort_keys=True))
