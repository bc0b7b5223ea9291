"""The TOML file that lists the blocks of one visit."""

import json
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import Field

from drivers.settings import Table
from protocols.catalog import PROTOCOLS, Script, find_script
from protocols.errors import ProtocolError
from protocols.plan import stored_parameters
from rig.errors import RigError
from rig.sessions.questions import USUAL, Question
from rig.setup.template import write_new
from rig.setup.toml_file import read_toml, suggestion, validated

PLAN_FORMAT = 1
MAX_RUNS = 500

_PLANS = Path(__file__).with_name("plans")

_Seconds = Annotated[float, Field(ge=0, le=3600)]


class _Block(Table, frozen=True):
    protocol: str
    set: dict[str, Any] = Field(default_factory=dict)
    repeat: Annotated[int, Field(ge=1, le=100)] = 1
    balance: str | None = None
    rest: _Seconds | None = None


class _Top(Table, frozen=True):
    rest: _Seconds = 0.0


@dataclass(frozen=True, eq=False)
class Block:
    number: int  # in the file, from 1
    script: Script
    settings: dict[str, Any]
    parameters: dict[str, Any]  # every one, as a run stores it
    repeat: int
    balance: str | None
    rest_s: float  # after each of its runs
    has_twin: bool = False  # another block differs only in a file, which a run does not store

    def __str__(self) -> str:
        shown = (f"{key}={self.parameters[key]}" for key in self.settings)
        return " ".join([self.script.name, *shown])


@dataclass(frozen=True)
class SessionPlan:
    blocks: tuple[Block, ...]
    questions: tuple[Question, ...]


def read_plan(path: Path) -> SessionPlan:
    if not path.exists():
        raise RigError(f"There is no plan {path}. Write one with: eegrig init --plan checkerboard")
    content = read_toml(path, "plan", PLAN_FORMAT)
    tables = {name: _tables(content.pop(name, []), name, path) for name in ("block", "question")}
    if unknown := [key for key in content if key not in _Top.model_fields]:
        hint = suggestion(unknown[0], ["block", "question", "rest", "format"])
        raise RigError(f"{path} has an unknown key {unknown[0]!r}. {hint}")
    if not tables["block"]:
        raise RigError(f'{path} has no [[block]]. Add one, with a line like protocol = "rest".')
    top = validated(_Top, content, str(path), path)
    blocks = [validated(_Block, one, where, path) for where, one in tables["block"].items()]
    if sum(block.repeat for block in blocks) > MAX_RUNS:
        raise RigError(f"{path} has over {MAX_RUNS} runs, the limit. Divide it into several plans.")
    own = [validated(Question, one, where, path) for where, one in tables["question"].items()]
    if len({one.name for one in own}) < len(own):
        raise RigError(f"{path} has two questions of the same name. Rename one.")
    resolved = [_resolved(one, n, top.rest, path) for n, one in enumerate(blocks, start=1)]
    return SessionPlan(
        tuple(replace(one, has_twin=any(_are_twins(one, b) for b in resolved)) for one in resolved),
        tuple({one.name: one for one in (*USUAL, *own)}.values()),
    )


def init_plan(name: str, file: str | PathLike[str] = "plan.toml") -> Path:
    """Write a commented plan for one paper's session, with its numbers of runs and a control.

    Parameters
    ----------
    name : {"ultrasound", "invisible-flash", "motor-imagery", "cards", "checkerboard"}
        Whose session to plan.
    file : str or path
        The new file.

    Returns
    -------
    Path
        That file.

    Raises
    ------
    RigError
        If there is no such plan, or the file exists already.
    """
    plans = shipped_plans()
    plans["personal-ultrasound"] = plans["ultrasound"]
    if name not in plans:
        raise RigError(f"There is no plan {name[:60]!r}. Choose {', '.join(plans)}.")
    help_text = (_PLANS / "help.txt").read_text("utf-8")
    return write_new(Path(file), plans[name].read_text("utf-8") + help_text)


def shipped_plans() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_PLANS.glob("*.toml"))}


def _tables(given: object, name: str, path: Path) -> dict[str, dict[str, Any]]:
    """The tables of one kind, by where each is. A single one may be written in single brackets."""
    tables = [given] if isinstance(given, dict) else given
    if not (isinstance(tables, list) and all(isinstance(one, dict) for one in tables)):
        raise RigError(f"In {path}, begin each {name} with the line [[{name}]].")
    return {f"{name.capitalize()} {n} of {path}": one for n, one in enumerate(tables, start=1)}


def _resolved(block: _Block, number: int, rest_s: float, path: Path) -> Block:
    def beside(written: str) -> Path:
        return path.parent / Path(written.replace("\\", "/")).expanduser()

    name = block.protocol.strip()
    is_script = name.lower() not in PROTOCOLS and ("." in name or beside(name).is_file())
    try:
        script = find_script(str(beside(name)) if is_script else name.lower())
        types = script.types
        paths = {key for key, kind in types.items() if Path in (kind, *get_args(kind))}
        settings = {
            key: beside(value) if key in paths and isinstance(value, str) else value
            for key, value in block.set.items()
        }
        parameters = json.loads(json.dumps(stored_parameters(script, settings)))
    except ProtocolError as error:
        raise RigError(f"Block {number} of {path}: {error}") from error
    balance = (block.balance or "").strip().lower() or None
    rest_s = rest_s if block.rest is None else block.rest
    return Block(number, script, settings, parameters, block.repeat, balance, rest_s)


def _are_twins(one: Block, other: Block) -> bool:
    def files(block: Block) -> object:
        paths = {key: value for key, value in block.settings.items() if isinstance(value, Path)}
        return block.script.file, paths

    alike = (one.script.name, one.parameters) == (other.script.name, other.parameters)
    return alike and files(one) != files(other)
