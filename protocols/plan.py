"""From a protocol's script and settings to the steps of one run."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, get_origin

from pydantic import PydanticSchemaGenerationError, TypeAdapter, ValidationError

from protocols.catalog import Script, explained
from protocols.context import Context
from protocols.errors import ProtocolError, first_problem
from protocols.timeline import Play, Prompt, Show, Step
from protocols.units import MAX_RUN_S

MAX_STEPS = 100_000

_LISTS = (list, tuple, set, Sequence)


@dataclass(frozen=True)
class Plan:
    """Everything that one run will present, fixed before it starts."""

    protocol: str
    parameters: dict[str, Any]  # only values that JSON can store
    steps: tuple[Step, ...]
    script_sha256: str | None = None
    trigger_codes: Mapping[str, int] = field(default_factory=dict)  # the script's TRIGGER_CODES

    @property
    def seconds(self) -> float:
        """The run's longest possible length. It is shorter if a prompt is answered early."""
        return sum(step.seconds for step in self.steps)

    @property
    def needs_screen(self) -> bool:
        return any(isinstance(step, Show) for step in self.steps)

    @property
    def needs_sound(self) -> bool:
        return any(isinstance(step, Play) for step in self.steps)

    @property
    def takes_keys(self) -> bool:
        return any(isinstance(one, Prompt) or getattr(one, "keys", ()) for one in self.steps)


def make_plan(script: Script, settings: Mapping[str, object], context: Context) -> Plan:
    """Run the script, and check that it gives steps, and not too many."""
    parameters = script.defaults | _parse(script, settings)
    if unset := [key for key, value in parameters.items() if value is inspect.Parameter.empty]:
        raise ProtocolError(
            f"{script.name} has no default for {unset[0]}. Add --set {unset[0]}=..."
        )
    with explained(script.name, script.file):
        steps = tuple(islice(script.timeline(context, **parameters) or (), MAX_STEPS + 1))
    if strays := [type(step).__name__ for step in steps if not isinstance(step, Step)]:
        raise ProtocolError(
            f"{script.name} yields a {strays[0]}. Yield Show, Wait, Play or Prompt."
        )
    if not steps:
        raise ProtocolError(f"{script.name} yields no step. Put yield before each one.")
    _check_sounds(script.name, steps)
    plan = Plan(
        script.name, stored_parameters(script, settings), steps, script.sha256, script.trigger_codes
    )
    if len(steps) > MAX_STEPS or plan.seconds > MAX_RUN_S:
        raise ProtocolError(
            f"A run is limited to {MAX_RUN_S // 3600} hours and {MAX_STEPS:,} steps. "
            f"Shorten {script.name}, and record several runs."
        )
    return plan


def stored_parameters(script: Script, settings: Mapping[str, object]) -> dict[str, Any]:
    """Every parameter's value, as a run stores it."""
    parameters = script.defaults | _parse(script, settings)
    return {key: _storable(value) for key, value in parameters.items()}


def _check_sounds(name: str, steps: Sequence[Step]) -> None:
    """Refuse a sound with wait=False that would overlap the next sound, or outlast the run."""
    left_s = 0.0
    for step in (*steps, None):
        if (step is None or isinstance(step, Play)) and left_s > 1e-6:
            raise ProtocolError(
                f"In {name}, a sound with wait=False has {left_s:g} s to go when the next sound "
                "starts or the run ends. Shorten it, or put a Wait after it."
            )
        if isinstance(step, Play):
            left_s = step.sound.seconds
        if step and not isinstance(step, Prompt):
            left_s -= step.seconds


def _parse(script: Script, settings: Mapping[str, object]) -> dict[str, Any]:
    defaults, types, parsed = script.defaults, script.types, {}
    for key, value in settings.items():
        if key not in defaults:
            raise ProtocolError(
                f"{script.name} has no parameter {key!r}. "
                f"Its parameters are: {', '.join(defaults) or 'none'}."
            )
        try:
            listed = isinstance(value, str) and (get_origin(types[key]) or types[key]) in _LISTS
            items = [item.strip() for item in str(value).split(",")] if listed else value
            parsed[key] = TypeAdapter(types[key]).validate_python(items)
        except PydanticSchemaGenerationError as error:
            raise ProtocolError(
                f"--set cannot make a value of {key}'s type. Change its default in the script."
            ) from error
        except ValidationError as error:
            raise ProtocolError(
                f"{script.name} cannot take {key}={value}. {first_problem(error)}. "
                f"The default is {defaults[key]}."
            ) from error
        if isinstance(parsed[key], Path):  # no shell expands the ~ in music=~/piece.flac
            parsed[key] = parsed[key].expanduser()
    return parsed


def _storable(value: object) -> object:
    """A parameter's value for JSON. Paths are hidden, as they could hold someone's name."""
    if isinstance(value, PathLike):
        return "(a path)"
    if hasattr(value, "tolist"):  # NumPy's
        return _storable(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _storable(one) for key, one in value.items()}
    if isinstance(value, list | tuple | set | range):
        return [_storable(one) for one in value]
    return value if isinstance(value, str | int | float | None) else type(value).__name__
