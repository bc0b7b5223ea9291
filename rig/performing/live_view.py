"""How a run is going, for the operator. It judges roughly; the saved run is judged afresh."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from drivers.amplifiers.interface import Amplifier, Chunk, Flag
from drivers.arrays import Floats
from drivers.clock import Clock
from rig.journal.notes import (
    TRACE_HZ,
    BoxReadings,
    Cue,
    Dropped,
    Header,
    Heard,
    Note,
    Trace,
    Trouble,
    Window,
)
from rig.judging.electrodes import EXCERPT_S, FLAG_ALARMS, NO_EEG, judge_electrodes
from rig.judging.frames import STALL_S
from rig.judging.sound import WRONG_LEVEL_DB
from rig.timing.pulses import find_edges

ALARM_S = 1.2
NO_EEG_ALARM, EEG_IS_BACK = "ALARM: no EEG is arriving.", "The EEG is back."

_EDGE_DUE_S = 0.6
_JUDGED_VALUES_PER_S = 200_000  # so a very large stream is judged less often


@dataclass(frozen=True, kw_only=True)
class Status:
    """How a run is going. `record` gives one to its `watch` a few times a second.

    Attributes
    ----------
    elapsed_s, remaining_s : float
        The time since the run began, and the most that is left.
    electrodes : dict
        Each electrode's state: "good", "flat", "noisy", "hum", "poor contact" or "no EEG". It is
        empty until there is enough EEG to judge.
    lost_s : float
        How much EEG has been lost.
    n_missed, n_watched : int
        How many stimuli the sensors have missed, and how many they have looked for. Without a
        sensor both stay 0.
    stalled : bool
        Whether the EEG has stopped arriving.
    state : {"running", "pausing", "paused"}
        "pausing" means that a pause was asked for, and begins when this trial ends.
    marking_bad : bool
        Whether the operator is marking the EEG as bad.
    typing : str or None
        The note that the operator is typing at the terminal, so far.
    below_limit_db : float or None
        How far the microphone has just found the sound below its nearest limit. It is None in
        silence, and without a microphone.
    limit : str or None
        That limit, in words.
    """

    elapsed_s: float
    remaining_s: float
    electrodes: dict[str, str]
    lost_s: float
    n_missed: int
    stalled: bool
    n_watched: int = 0
    state: Literal["running", "pausing", "paused"] = "running"
    marking_bad: bool = False
    typing: str | None = None
    below_limit_db: float | None = None
    limit: str | None = None


class LiveView:
    """Follows a run and raises its alarms. Its `see_` methods only queue, and never wait."""

    def __init__(
        self, amplifier: Amplifier, clock: Clock, header: Header, warn: Callable[[str], None]
    ) -> None:
        self._amplifier, self._clock, self._warn = amplifier, clock, warn
        self._stream, self._wiring, self._mains_hz = header.stream, header.wiring, header.mains_hz
        self._inbox: deque[Chunk | Note] = deque()
        self._recent: deque[Chunk] = deque()
        self._start_s = self._heard_s = clock.now()
        self._stalled, self._flags = False, 0
        self._counted_s = 0.0
        self._lag_before_break_s: float | None = None
        self._awaited: deque[Cue] = deque()
        self._edges_s: dict[str, float] = {"light": -np.inf, "sound": -np.inf}  # the latest of each
        self._watched: set[int] = set()
        self._missed: set[int] = set()
        self._said: set[str] = set()
        self._electrodes: dict[str, str] = {}
        self._judged_s = -np.inf

    def see_samples(self, chunk: Chunk) -> None:
        self._inbox.append(chunk)
        self._heard_s = self._clock.now()

    def see_note(self, note: Note) -> None:
        self._inbox.append(note)

    def update(self) -> None:
        now_s = self._clock.now()
        while self._inbox:
            item = self._inbox.popleft()
            self._take_samples(item) if isinstance(item, Chunk) else self._take_note(item, now_s)
        self._settle_cues(now_s)
        if (stalled := now_s - self._heard_s > ALARM_S) != self._stalled:
            cause = self._amplifier.health().why_silent
            self._warn(f"{NO_EEG_ALARM} {cause}" if stalled else EEG_IS_BACK)
            self._stalled, self._electrodes, self._judged_s = stalled, {}, -np.inf

    def status(self, total_s: float, *, judge: bool) -> Status:
        now_s = self._clock.now()
        n_samples = sum(chunk.index.size for chunk in self._recent)
        interval_s = max(EXCERPT_S, n_samples * len(self._stream.ch_names) / _JUDGED_VALUES_PER_S)
        if judge and now_s - self._judged_s >= interval_s and n_samples >= self._stream.sfreq:
            volts = np.hstack([chunk.volts for chunk in self._recent])
            self._electrodes = judge_electrodes(volts, self._stream, self._mains_hz)
            self._judged_s = now_s
        poor = dict.fromkeys(self._amplifier.health().poor_contact, "poor contact")
        electrodes, lost_s = self._electrodes | poor, self._counted_s
        if self._lag_before_break_s is not None:
            lost_s += max(0, self._lag_s() - self._lag_before_break_s)
        if self._stalled:
            names = (name for name in self._stream.ch_names if name not in self._stream.not_eeg)
            electrodes, lost_s = dict.fromkeys(names, NO_EEG), lost_s + now_s - self._heard_s
        return Status(
            elapsed_s=now_s - self._start_s,
            remaining_s=max(0.0, self._start_s + total_s - now_s),
            electrodes=electrodes,
            lost_s=lost_s,
            n_missed=len(self._missed),
            stalled=self._stalled,
            n_watched=len(self._watched),
        )

    def _take_samples(self, chunk: Chunk) -> None:
        sfreq, flags = self._stream.sfreq, int(np.bitwise_or.reduce(chunk.flags))
        last = self._recent[-1] if self._recent else chunk
        self._counted_s += max(0, chunk.index[-1] - last.index[-1] - chunk.index.size) / sfreq
        if flags & Flag.BREAK and self._lag_before_break_s is None and self._recent:
            self._lag_before_break_s = self._lag_s()
        for flag, alarm in FLAG_ALARMS.items():
            if flags & flag & ~self._flags:
                self._warn(alarm)
        self._flags |= flags
        for line, name in self._wiring.amplifier_inputs.items():
            if isinstance(name, int):
                stirred = np.ptp(np.r_[last.triggers[-1], chunk.triggers] & 1 << name - 1)
            else:
                row = self._stream.ch_names.index(name)
                stirred = _steps(np.r_[last.volts[row, -4:], chunk.volts[row]], sfreq)
            if stirred:
                self._edges_s[line] = chunk.arrival_s[-1]
        self._recent.append(chunk)
        while chunk.index[-1] - self._recent[0].index[-1] > EXCERPT_S * sfreq:
            self._recent.popleft()

    def _take_note(self, note: Note, now_s: float) -> None:
        match note:
            case Cue(has_edge=True) if self._wiring.watches(note.medium):
                self._awaited.append(note)
            case BoxReadings():
                self._edges_s |= {edge.line: now_s for edge in note.edges}
            case Trace() if _steps(np.frombuffer(note.values, "<f4").astype(float), TRACE_HZ):
                self._edges_s[note.line] = now_s
            case Heard(frame=None):
                self._miss(note.number, "The microphone does not hear the sound that is playing.")
            case Heard():
                self._watched.add(note.number)
                if abs(note.off_db) > WRONG_LEVEL_DB:
                    self._say_once("ALARM: the sound's level has moved. Check the volume.")
            case Window(state="hidden" | "partly covered"):
                self._warn(f"ALARM: the stimulus window is {note.state}. Bring it to the front.")
            case Dropped() if note.seconds > STALL_S:
                self._warn("ALARM: the screen stood still. Close other programs.")
            case Trouble():
                self._warn(f"{note.message} The run goes on without it.")

    def _settle_cues(self, now_s: float) -> None:
        while self._awaited and now_s > self._awaited[0].time_s + _EDGE_DUE_S:
            cue = self._awaited.popleft()
            if self._stalled:
                continue
            self._watched.add(cue.number)
            if self._edges_s[cue.medium or ""] < cue.time_s - 0.05:
                self._miss(cue.number, f"The {cue.medium} sensor missed a stimulus. Check it.")

    def _miss(self, number: int, alarm: str) -> None:
        self._say_once(alarm)
        self._watched.add(number)
        self._missed.add(number)

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._warn(message)

    def _lag_s(self) -> float:
        sfreq = self._stream.sfreq
        return float(min(chunk.arrival_s[-1] - chunk.index[-1] / sfreq for chunk in self._recent))


def _steps(signal: Floats, sfreq: float) -> bool:
    return any(edges.size for edges in find_edges(signal, sfreq, n_pulses=1))
