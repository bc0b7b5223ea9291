"""What one open page is sent. A slow page gets fewer pictures of the traces, never older ones."""

import json
import struct
import time
from collections.abc import Iterator
from typing import Any

from rig.console.server.head import spectrum
from rig.console.server.hub import Hub
from rig.console.server.traces import Traces, View

PULSE_S = 0.25  # a page that hears nothing for a few of these says that it has lost the rig

_MAX_MARKS = 300


class Feed:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._sent: dict[str, Any] = {}
        self._pulsed_s = 0.0
        self._traces: Traces | None = None
        self._made_for: object = None
        self.view: View | None = None  # None while the traces are out of sight
        self.electrode: str | None = None  # whose spectrum is wanted
        self.has_drawn = True

    def messages(self) -> Iterator[str | bytes]:
        hub, sent = self._hub, self._sent
        news = {key: one for key, one in hub.state.items() if sent.get(key, self) is not one}
        sent |= news
        if time.monotonic() - self._pulsed_s >= 0.9 * PULSE_S:
            self._pulsed_s, news["pulse"] = time.monotonic(), time.time()
            if self.view:
                news["spectrum"] = hub.scope and spectrum(hub.scope, self.electrode, hub.flat)
        if news:
            yield json.dumps(news, default=str)
        is_due = "pulse" in news or not hub.state.get("gives_way")
        if self.has_drawn and is_due and (frame := self._frame()):
            self.has_drawn = False
            yield frame

    def _frame(self) -> bytes | None:
        """The length of some JSON, that JSON, and then each channel's points in microvolts."""
        hub, scope, view = self._hub, self._hub.scope, self.view
        if not (scope and view) or scope.arrival_s is None:
            self._traces = None
            return None
        if not self._traces or self._made_for != (scope, view, hub.flat):
            self._traces, self._made_for = Traces(scope, view, hub.flat), (scope, view, hub.flat)
        if not (traces := self._traces).advance():
            return None
        sfreq, end = scope.stream.sfreq, traces.end or 0
        marks = [((one.at_index - end) / sfreq, one.name, one.state) for one in hub.marks.values()]
        about = {
            "rows": traces.rows,
            "step_s": traces.per_column / sfreq / 2,
            "span_s": view.span_s,
            "arrived_s": hub.arrived_s - (scope.end - end) / sfreq,
            "marks": [one for one in marks if -view.span_s <= one[0] <= 0][-_MAX_MARKS:],
        }
        text = json.dumps(about).encode()
        text += b" " * (-len(text) % 4)
        return struct.pack("<I", len(text)) + text + traces.microvolts.astype("<f4").tobytes()
