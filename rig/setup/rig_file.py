"""The TOML file that says what is plugged in."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from drivers.amplifiers.catalog import AMPLIFIERS
from drivers.amplifiers.settings import AmplifierSettings
from drivers.boxes.catalog import SENSORS, TRIGGERS
from drivers.boxes.stamper import SensorSettings
from drivers.boxes.trigger import TriggerSettings
from drivers.display.interface import DisplaySettings
from drivers.settings import Table
from drivers.sound.interface import SoundSettings
from rig.errors import RigError
from rig.setup.toml_file import read_toml, suggestion, validated
from rig.setup.typing_slips import as_choice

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
    tables = read_toml(path, "rig file", RIG_FORMAT)
    known = list(RigFile.__dataclass_fields__)
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise RigError(f"In {path}, {name} stands outside any table. Put it under its device.")
        if name not in known:
            raise RigError(f"{path} has an unknown table [{name}]. {suggestion(name, known)}")
    return tables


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
    return validated(model, tables.get(name, {}), f"[{name}] in {path}", path)
