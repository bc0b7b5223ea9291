"""Moving samples and notes into the journal, away from the thread that draws frames."""

from collections import deque
from collections.abc import Sequence

from drivers.amplifiers.interface import Amplifier, Chunk
from drivers.clock import Clock
from drivers.errors import DeviceError
from rig.journal.notes import Note
from rig.journal.records import JournalWriter
from rig.performing.feeds import Feed
from rig.performing.live_view import LiveView
from rig.setup.tap import Tap

POLL_S = 0.1
FIRST_SAMPLE_S = 8.0
GIVE_UP_S = 30.0  # time enough to plug a cable back in


def first_samples(amplifier: Amplifier, clock: Clock) -> Chunk:
    """Start the amplifier, and wait until it proves that it streams."""
    amplifier.start()
    deadline_s = clock.now() + FIRST_SAMPLE_S
    while not (chunk := amplifier.get_data()).index.size:
        if clock.now() > deadline_s:
            raise _stalled(amplifier, FIRST_SAMPLE_S)
        clock.sleep_until(clock.now() + POLL_S)
    return chunk


class Acquisition:
    def __init__(
        self,
        amplifier: Amplifier,
        clock: Clock,
        feeds: Sequence[Feed],
        journal: JournalWriter,
        view: LiveView,
        tap: Tap | None = None,
    ) -> None:
        self._amplifier, self._clock = amplifier, clock
        self._feeds, self._journal, self._view, self._tap = feeds, journal, view, tap
        self._notes: deque[Note] = deque()
        self._heard_s = clock.now()

    def note(self, note: Note) -> None:
        """Queue a note for the journal, without waiting for the disk."""
        self._notes.append(note)

    def poll(self) -> None:
        self.drain()
        if self._clock.now() - self._heard_s > GIVE_UP_S:
            raise _stalled(self._amplifier, GIVE_UP_S)

    def drain(self) -> None:
        try:
            self._write_notes()
            self._journal.write_samples(chunk := self._amplifier.get_data())
            if chunk.index.size:
                self._view.see_samples(chunk)
                self._heard_s = self._clock.now()
            for feed in self._feeds:
                self._notes.extend(feed.poll())
            self._write_notes()
        finally:
            self._journal.flush()

    def _write_notes(self) -> None:
        while self._notes:
            self._journal.write_note(note := self._notes.popleft())
            self._view.see_note(note)
            if self._tap:
                self._tap.note(note)


def _stalled(amplifier: Amplifier, seconds: float) -> DeviceError:
    cause = amplifier.health().why_silent
    return DeviceError(f"The amplifier sent nothing for {seconds:g} s. {cause}")
