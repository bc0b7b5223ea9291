"""Finding a protocol's script: one of ours by name, or the user's by path."""

import hashlib
import inspect
import runpy
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import GenericAlias, ModuleType
from typing import Annotated, Any, get_type_hints

from pydantic import Field, TypeAdapter, ValidationError

from protocols.builtin import (
    cards,
    checkerboard,
    coded_flicker,
    invisible_flash,
    motor_imagery,
    personal_ultrasound,
    rest,
    ultrasound_response,
)
from protocols.errors import ProtocolError, first_problem
from protocols.timeline import Step

PROTOCOLS: dict[str, ModuleType] = {
    "ultrasound-response": ultrasound_response,
    "personal-ultrasound": personal_ultrasound,
    "invisible-flash": invisible_flash,
    "motor-imagery": motor_imagery,
    "cards": cards,
    "checkerboard": checkerboard,
    "coded-flicker": coded_flicker,
    "rest": rest,
}


@dataclass(frozen=True)
class Script:
    name: str
    timeline: Callable[..., Iterable[Step]]
    file: Path | None = None  # None for a built-in protocol
    sha256: str | None = None
    trigger_codes: Mapping[str, int] = field(default_factory=dict)  # the script's TRIGGER_CODES

    @property
    def defaults(self) -> dict[str, Any]:
        """The default of each of the timeline's parameters, apart from the context."""
        _, *parameters = inspect.signature(self.timeline).parameters.values()
        return {parameter.name: parameter.default for parameter in parameters}

    @property
    def types(self) -> dict[str, Any]:
        """Each parameter's type: as annotated, or else that of its default."""
        with explained(self.name, self.file):
            hints = get_type_hints(self.timeline, include_extras=True)
        return {key: _type_like(value) for key, value in self.defaults.items()} | hints


def _type_like(default: object) -> Any:
    if default is None or default is inspect.Parameter.empty:
        return str
    if isinstance(default, list | tuple):
        return GenericAlias(list, _type_like(next(iter(default), "")))
    return int | float if type(default) is int else type(default)


def list_protocols() -> list[dict[str, Any]]:
    """List the built-in protocols.

    Returns
    -------
    list of dict
        One for each protocol, with these keys:

        - "name": the name to give to `record`;
        - "summary": a line that describes it;
        - "parameters": a dict of its parameters and their defaults. Times are in seconds, and
          sizes in degrees of visual angle.
    """
    return [
        {"name": name, "summary": module.__doc__, "parameters": find_script(name).defaults}
        for name, module in PROTOCOLS.items()
    ]


def find_script(protocol: str) -> Script:
    if protocol in PROTOCOLS:
        return Script(protocol, PROTOCOLS[protocol].timeline)
    file = Path(protocol)
    if not file.is_file():
        raise ProtocolError(
            f"There is no protocol {protocol!r}. Give the path of your own script, "
            f"or one of: {', '.join(PROTOCOLS)}."
        )
    with explained(file.stem, file):
        defined = runpy.run_path(str(file))
    timeline = defined.get("timeline")
    if not callable(timeline) or not inspect.signature(timeline).parameters:
        raise ProtocolError(f"{file} defines no timeline(context). Add one that yields the steps.")
    sha256 = hashlib.sha256(file.read_bytes()).hexdigest()
    return Script(file.stem, timeline, file, sha256, _codes(defined.get("TRIGGER_CODES", {}), file))


def _codes(given: object, file: Path) -> dict[str, int]:
    try:
        codes = TypeAdapter(dict[str, Annotated[int, Field(ge=1, le=255)]]).validate_python(given)
    except ValidationError:
        codes = None
    if codes is None or len(set(codes.values())) < len(codes):
        raise ProtocolError(
            f"In {file}, TRIGGER_CODES must give each event a code of its own from 1 to 255. "
            'Write it like {"standard": 1, "deviant": 2}.'
        )
    return codes


@contextmanager
def explained(name: str, file: Path | None) -> Iterator[None]:
    """Turns a script's failure into one message, with the line if the script is the user's."""
    folders = [str(file.resolve().parent)] if file else []
    sys.path += folders  # so that it can import the files beside it
    try:
        yield
    except ProtocolError:
        raise
    except (Exception, SystemExit) as error:
        if file is None and not isinstance(error, ValidationError):
            raise
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f" in line {frame.lineno}" for frame in frames if frame.filename == str(file)]
        cause = first_problem(error) if isinstance(error, ValidationError) else _named(error)
        remedy = "Correct the script" if file else "Change its --set values"
        raise ProtocolError(
            f"{file or name} failed{''.join(lines[-1:])}: {cause}. {remedy}."
        ) from error
    finally:
        for folder in folders:
            sys.path.remove(folder)


def _named(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
