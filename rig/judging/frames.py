"""Judging what the screen showed."""

from rig.journal.notes import Dropped, End, Window
from rig.journal.records import Journal
from rig.judging.remarks import TOLERATED_SHARE, Remark, Remarks, counted, flaw
from rig.stimuli.stage import is_wrong_length
from rig.timing.onsets import CuedEvent

STALL_S = 0.5

_CLOSE_OTHERS = "Close other programs."


def judge_frames(journal: Journal, shown: list[CuedEvent]) -> Remarks:
    screen = journal.header.screen
    assert screen
    yield from _window(journal, shown)
    drops = journal.notes_of(Dropped)
    for idle in (False, True):
        if (
            stall_s := max((one.seconds for one in drops if one.idle == idle), default=0)
        ) > STALL_S:
            when = " while it showed text or nothing" * idle
            text = f"The screen stood still for {stall_s:.1f} s{when}. {_CLOSE_OTHERS}"
            yield flaw(text, spoils=not idle)

    what = "Stimuli that were shown for the wrong length"
    ended_early = any(end.stop_reason for end in journal.notes_of(End))
    whole = shown[:-1] if ended_early else shown
    n_wrong = sum(bool(event.details["wrong_length"]) for event in whole)
    yield from counted(what, n_wrong, len(whole), _CLOSE_OTHERS)
    n_late = sum(bool(event.details["late_frames"]) for event in shown)
    if n_late > max(1, TOLERATED_SHARE * len(shown)):
        late = f"Stimuli that came a frame or more late: {n_late} of {len(shown)}."
        yield Remark("reservation", f"{late} Their onsets show it.")
    cues = (event.cue for event in shown)
    if cue := next(
        (c for c in cues if c.asked_s and is_wrong_length(c.planned_s, c.asked_s)), None
    ):
        yield Remark(
            "reservation",
            f"As was allowed, a stimulus lasted {cue.planned_s * 1000:.1f} ms where "
            f"{(cue.asked_s or 0) * 1000:.1f} ms was asked.",
        )
    if journal.header.format == 1:
        yield Remark("not checked", "The eegrig that recorded this did not watch the window.")
    elif not (screen.vsync or any(event.was_sensed for event in shown)):
        yield Remark("not checked", "With no vsync and no photodiode, nothing timed the frames.")
    n_dropped = sum(one.n_frames for one in drops if not one.idle)
    yield Remark("confirmed", f"At {screen.refresh_hz:.0f} Hz, {n_dropped} were dropped.")


def _window(journal: Journal, shown: list[CuedEvent]) -> Remarks:
    remedy = "Keep it in front of all other windows."
    states = {note.state for note in journal.notes_of(Window)}
    for state in ("hidden", "partly covered"):
        if count := sum(event.details.get("window") == state for event in shown):
            yield from counted(f"Stimuli while the window was {state}", count, len(shown), remedy)
        elif state in states:
            yield Remark("reservation", f"Between stimuli, the window was {state}. {remedy}")
