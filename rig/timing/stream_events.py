"""The rows of events.tsv that no protocol planned: the stream's own, and the operator's."""

from collections.abc import Collection

from analysis.for_rig.study import GAP, PAUSE, Event
from drivers.amplifiers.interface import FOREIGN_MARKER, Flag
from rig.journal.notes import Header, Operated
from rig.journal.records import Journal
from rig.timing.clocks import Clocks
from rig.timing.stream import Stream
from rig.timing.witnesses import list_codes

INTERPOLATED = "BAD_interpolated"
UNSURE = "BAD_backlog"  # it came late, and the gap before it may really lie within or after it
MARKED = "BAD_operator"

_BACKLOG_S = 0.5
_STRETCHES = {"pause": (PAUSE, "resume"), "bad": (MARKED, "good")}  # and what ends each


def list_stream_events(header: Header, stream: Stream, our_codes: Collection[int]) -> list[Event]:
    """List the stream's own events. `our_codes` index the entries of `list_codes` that we sent."""
    sfreq = stream.sfreq
    events = [
        Event(
            gap.onset_s, gap.seconds, GAP, "software" if gap.error_s else "amplifier", gap.error_s
        )
        for gap in stream.gaps
    ]
    events += [
        Event(gap.onset_s + gap.seconds, gap.unsure_s, UNSURE, "software", gap.seconds)
        for gap in stream.gaps
        if gap.unsure_s > _BACKLOG_S
    ]
    filled = stream.flags.masked(Flag.INTERPOLATED).spans(round(stream.seconds * sfreq))
    events += [Event(at / sfreq, n / sfreq, INTERPOLATED, "amplifier", 0.0) for at, n, _ in filled]
    for place, (code, onset_s, error_s) in enumerate(list_codes(header, stream)):
        if place not in our_codes and onset_s < stream.seconds:
            events.append(
                Event(onset_s, 0.0, f"trigger_{code}", "amplifier", error_s, {"value": code})
            )
    return events + [
        Event(onset_s, 0.0, f"marker_{code - FOREIGN_MARKER}")
        for code, onset_s in stream.markers_s
        if code >= FOREIGN_MARKER
    ]


def list_operator_events(journal: Journal, clocks: Clocks) -> list[Event]:
    notes, stream, events = journal.notes_of(Operated), clocks.stream, []

    def place_s(note: Operated) -> float:
        at_s = float(clocks.in_stream(note.time_s, 0)[0])
        return min(max(0.0, at_s), stream.seconds - 1 / stream.sfreq)

    for number, note in enumerate(notes):
        if note.action in _STRETCHES:
            name, ending = _STRETCHES[note.action]
            ends_s = (place_s(later) for later in notes[number:] if later.action == ending)
            events.append(Event(place_s(note), next(ends_s, stream.seconds) - place_s(note), name))
        elif note.action in ("note", "redo"):
            events.append(Event(place_s(note), 0.0, note.action, details={"text": note.text}))
    return events
