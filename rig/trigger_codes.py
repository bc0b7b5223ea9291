"""Which code each event sends to the amplifier. It stays the same throughout a study."""

from collections.abc import Mapping
from itertools import chain, cycle
from pathlib import Path
from secrets import token_hex

from analysis.storage import patiently
from analysis.study.events import read_events
from analysis.study.journals import SOURCE_DATA
from analysis.study.reader import list_runs
from analysis.study.tsv import escaped, read_tsv, unescaped, write_tsv
from protocols.plan import Plan
from rig.errors import RigError

TABLE = Path(SOURCE_DATA, "trigger_codes.tsv")

_CODES = range(1, 256)


def study_codes(study: Path, task: str, plan: Plan, code_mask: int) -> dict[str, int]:
    """The study's table, with a code added for each event of the plan that is new to it."""
    table = _read(study / TABLE)
    for event, code in plan.trigger_codes.items():
        owners = [name for name in table if table[name] == code]
        if table.get(event, code) != code or (owners and event not in owners):
            name = event if event in table else owners[0]
            raise RigError(
                f"{plan.protocol} gives {event} the trigger code {code}, but in this study {name} "
                f"has {table[name]}. Change TRIGGER_CODES, or edit {study / TABLE}."
            )
        table[event] = code
    events = {step.event for step in plan.steps if step.event}
    sent = _sent_before(study, task) if events - set(table) else {}
    for event, code in sent.items():
        if event not in table and code not in [table.get(name) for name in (*events, *sent)]:
            table[event] = code
    return with_new_codes(table, plan, code_mask)


def with_new_codes(known: Mapping[str, int], plan: Plan, code_mask: int) -> dict[str, int]:
    """A new code uses only the trigger inputs in `code_mask`. Codes repeat once all are taken."""
    table, events = dict(known), {step.event for step in plan.steps if step.event}
    usable = [code for code in _CODES if not code & ~code_mask] or [*_CODES]
    free = chain(sorted(set(usable) - set(table.values())), cycle(usable))
    return table | dict(zip(sorted(events - set(table)), free, strict=False))


def store_codes(study: Path, table: Mapping[str, int]) -> None:
    file = study / TABLE
    if table != _read(file):
        draft = file.with_name(f".{file.name}-{token_hex(4)}")
        rows = [{"trial_type": escaped(event), "value": str(code)} for event, code in table.items()]
        file.parent.mkdir(parents=True, exist_ok=True)
        write_tsv(draft, ["trial_type", "value"], rows)
        patiently(draft.replace, file)


def _read(file: Path) -> dict[str, int]:
    rows = read_tsv(file) if file.exists() else []
    if not all(row.get("trial_type") and _code(row.get("value")) for row in rows):
        raise RigError(
            f"{file} must have the columns trial_type and value, with codes from 1 to 255. "
            "Save it so, with tabs between them."
        )
    return {unescaped(row["trial_type"]): int(row["value"]) for row in rows}


def _sent_before(study: Path, task: str) -> dict[str, int]:
    """By runs that are older than the table."""
    sent: dict[str, int] = {}
    for run, header in list_runs(study).items():
        if run.task == task:
            events = read_events(header.with_name(f"{run}_events.tsv"))
            sent |= {
                event.trial_type: code
                for event in events
                if "onset_predicted" in event.details
                and (code := _code(event.details.get("value")))
            }
    return sent


def _code(cell: object) -> int | None:
    return int(str(cell)) if str(cell).isdecimal() and int(str(cell)) in _CODES else None
