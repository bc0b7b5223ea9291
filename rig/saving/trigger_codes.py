"""Which code each event sends to the amplifier. It stays the same throughout a study."""

from pathlib import Path

from analysis.for_rig.study import trigger_table
from protocols.plan import Plan
from rig.errors import RigError
from rig.performing.markers import with_new_codes


def study_codes(study: Path, task: str, plan: Plan, code_mask: int) -> dict[str, int]:
    """The study's table, with a code added for each event of the plan that is new to it."""
    table = trigger_table.read(study)
    for event, code in plan.trigger_codes.items():
        owners = [name for name in table if table[name] == code]
        if table.get(event, code) != code or (owners and event not in owners):
            name = event if event in table else owners[0]
            raise RigError(
                f"{plan.protocol} gives {event} the trigger code {code}, but in this study {name} "
                f"has {table[name]}. Change TRIGGER_CODES, or edit {study / trigger_table.FILE}."
            )
        table[event] = code
    events = {step.event for step in plan.steps if step.event}
    sent = trigger_table.sent_before(study, task) if events - set(table) else {}
    for event, code in sent.items():
        if event not in table and code not in [table.get(name) for name in (*events, *sent)]:
            table[event] = code
    return with_new_codes(table, plan, code_mask)
