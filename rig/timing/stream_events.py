"""The rows of events.tsv that the amplifier's stream itself gives."""

from collections.abc import Collection

from analysis.for_rig.study import GAP, Event
from drivers.amplifiers.interface import FOREIGN_MARKER, Flag
from rig.journal.notes import Header
from rig.timing.stream import Stream
from rig.timing.witnesses import list_codes

INTERPOLATED = "BAD_interpolated"
UNSURE = "BAD_backlog"  # it came late, and the gap before it may really lie within or after it

_BACKLOG_S = 0.5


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
