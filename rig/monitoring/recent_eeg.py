"""The latest stretch of a stream, with its stimuli placed in it."""

from collections import deque
from collections.abc import Collection

import numpy as np

from analysis.for_rig.eeg import Eeg
from analysis.for_rig.study import GAP, Event
from calibration.profile import Profile
from drivers.amplifiers.interface import Chunk, Flag, StreamInfo
from rig.journal.notes import Cue, Note

_LAG_S = 10.0  # over which the least delayed packet is sought; clocks barely drift in it


class Recent:
    """Keeps the latest EEG. `add` and `note` only queue, so any thread may call them."""

    def __init__(self, stream: StreamInfo, profile: Profile, mains_hz: int | None, keep_s: float):
        self._stream, self._profile = stream, profile
        self._mains_hz, self._keep_s = mains_hz, keep_s
        self._inbox: deque[Chunk] = deque()
        self._cues: deque[Cue] = deque()
        self._chunks: deque[Chunk] = deque()
        self._events: deque[Event] = deque()
        self._origin = 0
        self.seconds = 0.0  # of the stream so far, lost samples included
        self.restarted = False

    def add(self, chunk: Chunk) -> None:
        if chunk.index.size:
            self._inbox.append(chunk)

    def note(self, note: Note) -> None:
        if isinstance(note, Cue):
            self._cues.append(note)

    def update(self) -> None:
        while self._inbox:
            chunk = self._inbox.popleft()
            if self._chunks:
                self.restarted |= bool((chunk.flags & Flag.RESTARTED).any())
            else:
                self._origin = int(chunk.index[0])
            self._chunks.append(chunk)
            self.seconds = self._time_s(chunk.index[-1] + 1)
        while self._cues and self._chunks:
            self._events.append(self._placed(self._cues.popleft()))
        oldest_s = self.seconds - max(self._keep_s, _LAG_S)
        while self._chunks and self._time_s(self._chunks[0].index[-1]) < oldest_s:
            self._chunks.popleft()
        while self._events and self._events[0].onset + self._events[0].duration < oldest_s:
            self._events.popleft()

    def last(self, seconds: float) -> Eeg:
        """The last seconds of EEG. Lost samples repeat the value before them, and are marked."""
        sfreq, stop = self._stream.sfreq, round(self.seconds * self._stream.sfreq)
        wanted = np.arange(max(0, stop - int(np.ceil(seconds * sfreq))), stop)
        chunks = [chunk for chunk in self._chunks if chunk.index[-1] - self._origin >= wanted[0]]
        index = np.concatenate([chunk.index for chunk in chunks]) - self._origin
        volts = np.hstack([chunk.volts for chunk in chunks])
        places = np.maximum(index.searchsorted(wanted, side="right") - 1, 0)
        volts = volts[:, places]
        lost = (index[places] != wanted) | ~np.isfinite(volts).all(axis=0)
        edges_s = (wanted[0] + np.flatnonzero(np.diff(lost, prepend=False, append=False))) / sfreq
        gaps = [Event(start_s, stop_s - start_s, GAP) for start_s, stop_s in edges_s.reshape(-1, 2)]
        volts = np.nan_to_num(volts, posinf=0, neginf=0)
        events = (*self._events, *gaps)
        return Eeg(volts, sfreq, self._stream.ch_names, wanted[0] / sfreq, events, self._mains_hz)

    def first_onset_s(self, names: Collection[str], after_s: float) -> float:
        """When the first such stimulus came since then, or infinity."""
        onsets_s = (one.onset for one in self._events if one.trial_type in names)
        return min((onset_s for onset_s in onsets_s if onset_s >= after_s), default=np.inf)

    def _time_s(self, index: int) -> float:
        return float(index - self._origin) / self._stream.sfreq

    def _placed(self, cue: Cue) -> Event:
        """Place a cue in the EEG, by its flip or DAC time and the calibrated delays."""
        lag_s = min(
            chunk.arrival_s[-1] - time_s
            for chunk in self._chunks
            if (time_s := self._time_s(chunk.index[-1])) > self.seconds - _LAG_S
        )
        delays = cue.latency(self._profile), self._profile.amplifier_delay
        onset_s = cue.time_s + sum(delay.seconds for delay in delays if delay) - lag_s
        details = {**cue.details, "medium": cue.medium or ""}
        return Event(onset_s, cue.planned_s, cue.trial_type, details=details)
