"""A run's onsets and its average response so far, timed by the code that times the saved run."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.stats import t as student

from analysis.for_rig.eeg import Eeg
from analysis.for_rig.watching import TIMES_S, single_trials
from drivers.amplifiers.interface import Chunk
from drivers.arrays import Floats
from rig.console.server.head import site_rows
from rig.console.server.scope import common_signal
from rig.journal.notes import Cue, Header, Note, Operated, Window
from rig.journal.records import Journal
from rig.timing.clocks import fit_clocks
from rig.timing.onsets import CuedEvent, list_events
from rig.timing.stream import Stream, filled_blocks, read_stream

_KEPT_S = 10.0
_SETTLED_S = 1.2  # after an onset, by when its edge has come and the filter has passed its epoch
_MAX_EVENT_TYPES = 12
_MIN_TRIALS = 3


class Mark(NamedTuple):
    """A stimulus on the traces."""

    at_index: float
    name: str
    state: Literal["planned", "measured", "missed"]


class RecentJournal(Journal):
    """The last seconds of a run, in memory."""

    def __init__(self, header: Header, chunks: list[Chunk], notes: list[Note]) -> None:
        self.header, self._chunks, self._notes, self.unread_bytes = header, chunks, notes, 0

    def chunks(self) -> Iterator[Chunk]:
        return iter(self._chunks)


@dataclass
class Average:
    n_trials: int = 0
    _sum: Floats = field(default_factory=lambda: np.zeros(TIMES_S.size))
    _squares: Floats = field(default_factory=lambda: np.zeros(TIMES_S.size))

    def add(self, microvolts: Floats) -> None:
        self.n_trials += len(microvolts)
        self._sum += microvolts.sum(axis=0)
        self._squares += (microvolts**2).sum(axis=0)

    @property
    def mean(self) -> Floats:
        return self._sum / self.n_trials

    @property
    def noise(self) -> Floats:
        """Without a response, the mean stays within this of zero at 95% of its points."""
        n = self.n_trials
        variance = np.maximum(self._squares - n * self.mean**2, 0) / (n - 1)
        return np.asarray(student.ppf(0.975, n - 1) * np.sqrt(variance / n))


class LiveResponse:
    """`add_samples`, `add_note` and `recent` are for one thread. `update` may run in another."""

    def __init__(self, header: Header) -> None:
        stream = self._stream = header.stream
        self._site_rows = site_rows(stream)
        self._eeg_rows = [n for n, name in enumerate(stream.ch_names) if name not in stream.not_eeg]
        sensors = [one for one in header.wiring.amplifier_inputs.values() if isinstance(one, str)]
        self._rows = [*self._site_rows, *map(stream.ch_names.index, sensors)]
        names = tuple(stream.ch_names[row] for row in self._rows)
        self.sites = names[: len(self._site_rows)]
        self._header = header.model_copy(
            update={"stream": stream.model_copy(update={"ch_names": names})}
        )
        self._chunks: deque[Chunk] = deque()
        self._notes: deque[tuple[float, Note]] = deque()
        self._lasting: list[Note] = []
        self._counted = 0  # the number of the last cue that has been averaged
        self.averages: dict[str, Average] = {}

    def add_samples(self, chunk: Chunk) -> None:
        volts = chunk.volts[self._rows]
        if self._stream.unreferenced:
            volts[: len(self.sites)] -= common_signal(chunk.volts[self._eeg_rows])
        self._chunks.append(replace(chunk, volts=volts))
        while self._chunks[0].arrival_s[-1] < chunk.arrival_s[-1] - _KEPT_S:
            self._chunks.popleft()

    def add_note(self, note: Note, now_s: float) -> None:
        if isinstance(note, Operated | Window):
            self._lasting.append(note)
            return
        self._notes.append((now_s, note))
        while self._notes[0][0] < now_s - _KEPT_S:
            self._notes.popleft()

    def recent(self) -> Journal | None:
        """What `update` needs, or None if no stimulus is waiting for it."""
        notes = [note for _, note in self._notes]
        waiting = any(isinstance(note, Cue) and note.number > self._counted for note in notes)
        if not (waiting and self._chunks):
            return None
        joined = Chunk.joined(list(self._chunks), len(self._rows))
        return RecentJournal(self._header, [joined], [*self._lasting, *notes])

    def update(self, journal: Journal, *, is_over: bool) -> dict[object, Mark]:
        """Average the stimuli that have settled. Returns where each lies, by its cue's number."""
        stream = read_stream(journal)
        events = list_events(journal, fit_clocks(journal, stream))
        until_s = stream.seconds - _SETTLED_S * (not is_over)
        cued = [one for one in events if isinstance(one, CuedEvent)]
        fresh = [one for one in cued if one.cue.number > self._counted and one.onset <= until_s]
        if not fresh:
            return {}
        self._counted = max(one.cue.number for one in fresh)
        given = [e for e in fresh if not (e.details.get("missed") or e.details.get("wrong_length"))]
        volts = np.hstack(list(filled_blocks(journal, stream)))[: len(self.sites)]
        bad = [one for one in events if one.marks_bad_signal]
        eeg = Eeg(np.nan_to_num(volts), stream.sfreq, self.sites, events=(*given, *bad))
        for name, trials in single_trials(eeg, [one.trial_type for one in given]).items():
            if name in self.averages or len(self.averages) < _MAX_EVENT_TYPES:
                self.averages.setdefault(name, Average()).add(1e6 * trials)
        first = int(next(journal.chunks()).index[0])
        return {one.cue.number: _mark(one, stream, first) for one in fresh}

    def described(self) -> dict[str, Any]:
        curves = [
            {"name": name, "n_trials": one.n_trials}
            | {"mean": one.mean.round(2).tolist(), "noise": one.noise.round(2).tolist()}
            for name, one in self.averages.items()
            if one.n_trials >= _MIN_TRIALS
        ]
        return {"sites": self.sites, "ms": (1000 * TIMES_S).round(1).tolist(), "curves": curves}


def _mark(event: CuedEvent, stream: Stream, first_index: int) -> Mark:
    position = event.onset * stream.sfreq
    for loss in stream.losses:  # which the amplifier's index does not count
        position -= min(max(0, position - loss.position), loss.n_samples)
    if event.details.get("missed"):
        return Mark(first_index + position, event.trial_type, "missed")
    return Mark(
        first_index + position, event.trial_type, "measured" if event.was_sensed else "planned"
    )
