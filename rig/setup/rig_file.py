"""The TOML file that says what is plugged in."""

import tomllib
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from analysis.for_rig.files import read_text
from drivers.amplifiers.catalog import AMPLIFIERS
from drivers.amplifiers.settings import AmplifierSettings
from drivers.boxes.catalog import SENSORS, TRIGGERS
from drivers.boxes.stamper import SensorSettings
from drivers.boxes.trigger import TriggerSettings
from drivers.display.interface import DisplaySettings
from drivers.settings import Table
from drivers.sound.interface import SoundSettings
from rig.errors import RigError
from rig.setup.typing_slips import as_choice, mended

RIG_FORMAT = 1

_Table = TypeVar("_Table", bound=Table)


@dataclass(frozen=True)
class RigFile:
    amplifier: AmplifierSettings
    display: DisplaySettings
    sound: SoundSettings
    sensor: SensorSettings | None
    trigger: TriggerSettings | None


def read_rig_file(path: Path) -> RigFile:
    tables = _read_tables(path)
    if "amplifier" not in tables:
        raise RigError(f'{path} has no [amplifier] table. Add one, with kind = "synthetic" to try.')
    return RigFile(
        amplifier=_of_its_kind(AMPLIFIERS, tables, "amplifier", path),
        display=_validated(DisplaySettings, tables, "display", path),
        sound=_validated(SoundSettings, tables, "sound", path),
        sensor=_of_its_kind(SENSORS, tables, "sensor", path) if "sensor" in tables else None,
        trigger=_of_its_kind(TRIGGERS, tables, "trigger", path) if "trigger" in tables else None,
    )


def _read_tables(path: Path) -> dict[str, dict[str, Any]]:
    if not path.exists():
        raise RigError(f"There is no rig file {path}. Name a TOML file, or use --rig simulated.")
    try:
        tables = _in_lower_case(tomllib.loads(mended(read_text(path, "rig file"))), path)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise RigError(
            f"{path} is not valid TOML: {error}. "
            'Write each line as key = value, with text in "quotes" and numbers like 1000.5.'
        ) from error
    if (version := tables.pop("format", RIG_FORMAT)) != RIG_FORMAT:
        raise RigError(f"{path} is in rig format {version!r}, not {RIG_FORMAT}. Upgrade eegrig.")
    known = list(RigFile.__dataclass_fields__)
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise RigError(f"In {path}, {name} stands outside any table. Put it under its device.")
        if name not in known:
            raise RigError(f"{path} has an unknown table [{name}]. {_suggestion(name, known)}")
    return tables


def _in_lower_case(table: dict[str, Any], path: Path, depth: int = 2) -> dict[str, Any]:
    """Put the names of the tables, and of their keys, in lower case."""
    lowered = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise RigError(f"{path} has {key.lower()} twice, in different letter case. Keep one.")
        deeper = isinstance(value, dict) and depth > 1
        lowered[key.lower()] = _in_lower_case(value, path, depth - 1) if deeper else value
    return lowered


def _of_its_kind(
    kinds: dict[str, type[_Table]], tables: dict[str, dict[str, Any]], name: str, path: Path
) -> _Table:
    kind = tables[name]["kind"] = as_choice(tables[name].get("kind"))
    if not isinstance(kind, str) or kind not in kinds:
        found = "no kind" if kind is None else f"the unknown kind {kind!r}"
        raise RigError(f"[{name}] in {path} has {found}. Set kind to one of: {', '.join(kinds)}.")
    return _validated(kinds[kind], tables, name, path)


def _validated(
    model: type[_Table], tables: dict[str, dict[str, Any]], name: str, path: Path
) -> _Table:
    table, where = tables.get(name, {}), f"[{name}] in {path}"
    for key, value in table.items():
        if key not in model.model_fields:
            hint = _suggestion(key, list(model.model_fields))
            raise RigError(f"{where} has an unknown key {key!r}. {hint}")
        if isinstance(value, str) and any(character < " " for character in value):
            raise RigError(f"{where} has a line break or tab in {key}. Write it on one line.")
    try:
        return model.model_validate(table, context={"folder": path.parent})
    except ValidationError as error:
        problem = error.errors()[0]
        reason = problem["msg"].removeprefix("Value error, ").replace("Input", "it")
        if not problem["loc"]:
            raise RigError(f"{where} {reason}.") from error
        key = str(problem["loc"][0])
        if problem["type"] == "literal_error" and (plain := as_choice(table[key])) != table[key]:
            return _validated(model, {name: table | {key: plain}}, name, path)
        if key not in table:
            raise RigError(f"{where} lacks the key {key}. Add it.") from error
        raise RigError(f"{where} cannot have {key} = {table[key]!r}: {reason}.") from error


def _suggestion(wrong: str, known: list[str]) -> str:
    close = get_close_matches(wrong.lower(), known, n=1)
    return f"Did you mean {close[0]}?" if close else f"Use only: {', '.join(known)}."
