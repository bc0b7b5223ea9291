"""What the server knows of the rig, from the messages that it is sent."""

import asyncio
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from drivers.amplifiers.interface import StreamInfo
from rig.console.server import head, listings
from rig.console.server.response import LiveResponse, Mark
from rig.console.server.scope import KEPT_S, Scope
from rig.console.wire import Message, unpack_chunk
from rig.journal.notes import Cue, Dropped, End, Header, Note, Operated
from rig.judging.electrodes import EXCERPT_S, NO_EEG, REMEDIES, judge_electrodes

_NOTES: TypeAdapter[Note] = TypeAdapter(Note)
_JUDGING_S = 0.5
_JUDGED_VALUES_PER_S = 600_000  # so a very large stream is judged less often
_AVERAGING_S = 0.5
# So many stumbles of the stimulus in so long, and the traces slow down for the rest of the run.
_CROWDED_DROPS, _CROWDED_S = 3, 5.0
_OPERATOR_MARKS = {"pause": "pause", "resume": "go on", "bad": "bad from", "good": "bad until"}


class Hub:
    """`state` holds the latest of each topic. `on_change` hears of that, and of new samples."""

    def __init__(self, rig: str, study: Path | None) -> None:
        self.rig, self._study = rig, study
        self.state: dict[str, Any] = {
            "about": {"study": study and study.absolute().name, "remedies": REMEDIES}
        }
        self.on_change: Callable[[], None] = lambda: None
        self.scope: Scope | None = None
        self.marks: dict[object, Mark] = {}
        self.arrived_s = 0.0  # the newest sample, by the wall clock
        self._response: LiveResponse | None = None
        self._run_is_over = False
        self._judged: dict[str, str] = {}
        self._health: dict[str, Any] = {}
        self._listing_is_old = asyncio.Event()
        self._drops_s: deque[float] = deque(maxlen=_CROWDED_DROPS)
        self._connect(None)

    @property
    def flat(self) -> tuple[str, ...]:
        return tuple(name for name, state in self._judged.items() if state == "flat")

    def take(self, message: Message) -> None:
        match message.topic, message.body:
            case "source", source:
                self._connect(source)
            case "samples", about:
                self._take_samples(about, message.payload)
            case "run", header:
                self._begin_run(header and Header.model_validate(header))
            case "note", text:
                self._take_note(_NOTES.validate_json(text))
            case topic, body:
                if topic == "desk" and body["n_changes"] != self._desk("n_changes"):
                    self.list_anew()
                self._publish(topic, body)

    def list_anew(self) -> None:
        self._listing_is_old.set()

    def report(self) -> Path | None:
        return Path(file) if (file := self._desk("report")) else None

    async def keep_judging(self) -> None:
        while True:
            pause_s = _JUDGING_S
            if (scope := self.scope) and not self._health.get("why_silent"):
                stream = scope.stream
                volts = scope.recent(list(range(len(stream.ch_names))), EXCERPT_S)
                pause_s = max(pause_s, volts.size / _JUDGED_VALUES_PER_S)
                if volts.shape[1] >= stream.sfreq:
                    judged = await asyncio.to_thread(
                        judge_electrodes, volts, stream, scope.mains_hz
                    )
                    if scope is self.scope and not self._health.get("why_silent"):
                        self._judged = judged
                        self._publish_electrodes()
            await asyncio.sleep(pause_s)

    async def keep_averaging(self) -> None:
        while True:
            await asyncio.sleep(_AVERAGING_S)
            await self.average()

    async def average(self) -> None:
        response, scope, is_over = self._response, self.scope, self._run_is_over
        if is_over:
            self._response = None
        if response and (journal := response.recent()):
            marks = await asyncio.to_thread(response.update, journal, is_over=is_over)
            if marks and self._response in (response, None):
                self._publish("response", response.described())
                if scope is self.scope:
                    self.marks |= marks

    async def keep_listing(self) -> None:
        while await self._listing_is_old.wait():
            self._listing_is_old.clear()
            if not self._study:
                continue
            self._publish("choices", await asyncio.to_thread(listings.choices))
            self._publish("review", await asyncio.to_thread(listings.review, self.rig, self._study))

    def _desk(self, key: str) -> Any:
        return self.state.get("desk", {}).get(key)

    def _publish(self, topic: str, body: Any) -> None:
        if topic not in self.state or self.state[topic] != body:
            self.state[topic] = body
            self.on_change()

    def _connect(self, source: dict[str, Any] | None) -> None:
        self.scope, self.marks, self._judged, self._health = None, {}, {}, {}
        described = None
        if source:
            stream = StreamInfo.model_validate(source["stream"])
            self.scope = Scope(stream, source["mains_hz"])
            described = source["stream"] | {"places": head.places(stream)}
        self._publish("source", described)
        self._publish_electrodes()

    def _take_samples(self, about: dict[str, Any], payload: bytes) -> None:
        if not self.scope:
            return
        chunk = unpack_chunk(payload, len(self.scope.stream.ch_names))
        ahead_s = about.pop("wall_ahead_s")
        if about != self._health:
            self._health = about
            self._judged = {} if about["why_silent"] else self._judged
            self._publish_electrodes()
        if chunk.index.size:
            self.scope.add(chunk)
            self.arrived_s = float(chunk.arrival_s[-1]) + ahead_s
            if self._response and not self._run_is_over:
                self._response.add_samples(chunk)
            self.on_change()

    def _publish_electrodes(self) -> None:
        why_silent = self._health.get("why_silent")
        states = self._judged | dict.fromkeys(self._health.get("poor_contact", ()), "poor contact")
        if why_silent and self.scope:
            states = {self.scope.stream.ch_names[row]: NO_EEG for row in self.scope.eeg_rows}
        self._publish("electrodes", {"states": states, "why_silent": why_silent})

    def _begin_run(self, header: Header | None) -> None:
        is_live = header and self.scope and header.stream.ch_names == self.scope.stream.ch_names
        self._response, self._run_is_over = (
            LiveResponse(header) if header and is_live else None,
            False,
        )
        self.marks = {}
        described = header and {
            "label": "Subject {subject}, session {session}: {task}, run {run}".format(
                **vars(header.run)
            ),
            "plays_sound": header.plays_sound,
            "has_microphone": header.wiring.microphone,
        }
        self._publish("run", described)
        self._publish("response", None)

    def _take_note(self, note: Note) -> None:
        if isinstance(note, End):
            self._run_is_over = True
            self._publish("gives_way", False)
        if not (scope := self.scope):
            return
        if self._response:
            self._response.add_note(note, scope.arrival_s or 0.0)
        if isinstance(note, Dropped):
            self._drops_s.append(note.time_s)
            if note.time_s - self._drops_s[0] < _CROWDED_S and len(self._drops_s) == _CROWDED_DROPS:
                self._publish("gives_way", True)
        if isinstance(note, Cue):
            self.marks[note.number] = Mark(scope.index_at(note.time_s), note.trial_type, "planned")
        elif isinstance(note, Operated):
            name = _OPERATOR_MARKS.get(note.action, note.action)
            self.marks[note] = Mark(scope.index_at(note.time_s), name, "planned")
        else:
            return
        oldest = scope.end - KEPT_S * scope.stream.sfreq
        self.marks = {key: mark for key, mark in self.marks.items() if mark.at_index >= oldest}
