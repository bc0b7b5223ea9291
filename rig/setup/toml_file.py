"""Reading a TOML file that a person has typed, with one clear message for each mistake."""

import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from analysis.for_rig.files import read_text
from drivers.settings import Table
from rig.errors import RigError
from rig.setup.typing_slips import as_choice, mended

_Table = TypeVar("_Table", bound=Table)


def read_toml(path: Path, what: str, newest_format: int) -> dict[str, Any]:
    try:
        content = _in_lower_case(tomllib.loads(mended(read_text(path, what))), path)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise RigError(
            f"{path} is not valid TOML: {error}. "
            'Write each line as key = value, with text in "quotes" and numbers like 1000.5.'
        ) from error
    if (version := content.pop("format", newest_format)) != newest_format:
        kind = what.removesuffix(" file")
        raise RigError(
            f"{path} is in {kind} format {version!r}, not {newest_format}. Upgrade eegrig."
        )
    return content


def validated(model: type[_Table], table: dict[str, Any], where: str, path: Path) -> _Table:
    for key, value in table.items():
        if key not in model.model_fields:
            hint = suggestion(key, list(model.model_fields))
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
            return validated(model, table | {key: plain}, where, path)
        if key not in table:
            raise RigError(f"{where} lacks the key {key}. Add it.") from error
        raise RigError(f"{where} cannot have {key} = {table[key]!r}: {reason}.") from error


def suggestion(wrong: str, known: list[str]) -> str:
    close = get_close_matches(wrong.lower(), known, n=1)
    return f"Did you mean {close[0]}?" if close else f"Use only: {', '.join(known)}."


def _in_lower_case(table: dict[str, Any], path: Path, depth: int = 2) -> dict[str, Any]:
    """Put the names of the tables, and of their keys, in lower case."""
    lowered = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise RigError(f"{path} has {key.lower()} twice, in different letter case. Keep one.")
        if depth > 1 and isinstance(value, list) and all(isinstance(one, dict) for one in value):
            value = [_in_lower_case(one, path, depth - 1) for one in value]
        elif depth > 1 and isinstance(value, dict):
            value = _in_lower_case(value, path, depth - 1)
        lowered[key.lower()] = value
    return lowered
