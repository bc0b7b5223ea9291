"""Marking each event in the amplifier's own stream, and with a trigger box if there is one."""

from collections.abc import Callable, Mapping
from itertools import chain, count, cycle
from typing import Any

from drivers.amplifiers.interface import Amplifier
from drivers.boxes.trigger import SerialTrigger
from drivers.clock import Clock
from drivers.errors import DeviceError
from protocols.plan import Plan
from rig.journal.notes import Cue, Note, Trouble

_CODES = range(1, 256)


class Marker:
    def __init__(
        self,
        amplifier: Amplifier,
        trigger: SerialTrigger | None,
        clock: Clock,
        codes: Mapping[str, int],
        note: Callable[[Note], None],
    ) -> None:
        self._amplifier, self._trigger, self._clock = amplifier, trigger, clock
        self._codes, self._note = codes, note
        self._numbers = count(1)

    def mark(self, event: str | None, **fields: Any) -> int | None:
        """Mark an event and note its `Cue`, which has these fields. Returns the cue's number."""
        if not event:
            return None
        number = next(self._numbers)
        if fields.get("bit") != 0:  # a code's rises alone leave time between the triggers
            self._send_trigger(event, fields)
        self._amplifier.insert_marker(number)
        self._note(Cue(number=number, trial_type=event, **fields))
        return number

    def _send_trigger(self, event: str, fields: dict[str, Any]) -> None:
        # The EEG matters more than its triggers, so a failing box does not end the run.
        if self._trigger:
            try:
                sent_s = self._clock.now()
                self._trigger.send(self._codes[event])
            except DeviceError as error:
                self._trigger = None
                self._note(Trouble(message=str(error)))
            else:
                fields["sent_s"], fields["details"]["value"] = sent_s, self._codes[event]


def with_new_codes(known: Mapping[str, int], plan: Plan, code_mask: int) -> dict[str, int]:
    """Add a code for each new event, within `code_mask`. Codes repeat once all are taken."""
    table, events = dict(known), {step.event for step in plan.steps if step.event}
    usable = [code for code in _CODES if not code & ~code_mask] or [*_CODES]
    free = chain(sorted(set(usable) - set(table.values())), cycle(usable))
    return table | dict(zip(sorted(events - set(table)), free, strict=False))
