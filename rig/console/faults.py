"""When a run's tallies call for an alarm."""

from collections.abc import Iterator
from math import inf

from rig.judging.electrodes import GOOD, NO_EEG, describe_faulty
from rig.performing.live_view import Status

_LASTING_S = 2.5  # a cough is no reason for an alarm
# A radio link that loses a packet every second must not drown the other alarms.
_AGAIN_AFTER_LOST_S = 0.5


class FaultWatch:
    """It raises each fault once, and again if it goes and comes back."""

    def __init__(self) -> None:
        self._since_s: dict[tuple[str, str], float] = {}
        self._raised: set[tuple[str, str]] = set()
        self._raised_at_lost_s = -inf

    def alarms(self, status: Status) -> Iterator[str]:
        now_s = status.elapsed_s
        faults = [one for one in status.electrodes.items() if one[1] not in (GOOD, NO_EEG)]
        self._since_s = {one: self._since_s.get(one, now_s) for one in faults}
        lasting = {one for one in faults if now_s - self._since_s[one] >= _LASTING_S}
        yield from describe_faulty(dict(sorted(lasting - self._raised)))
        self._raised = lasting
        is_more = status.lost_s >= self._raised_at_lost_s + _AGAIN_AFTER_LOST_S
        if status.lost_s and is_more and not status.stalled:
            self._raised_at_lost_s = status.lost_s
            yield "Samples were lost. Check the amplifier's cable or radio link."
