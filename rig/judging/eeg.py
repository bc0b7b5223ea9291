"""Judging a run's samples and its electrodes."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from analysis.for_rig.study import GAP, Event
from drivers.amplifiers.interface import Flag
from rig.journal.notes import Contact, End
from rig.journal.records import Journal
from rig.judging.electrodes import (
    EXCERPT_S,
    FLAG_ALARMS,
    GOOD,
    describe_faulty,
    has_electrodes,
    judge_electrodes,
)
from rig.judging.remarks import Remark, Remarks, flaw
from rig.timing.stream import Stream
from rig.timing.stream_events import INTERPOLATED, MARKED, UNSURE

# No crystal is this far off, so beyond it the nominal rate is wrong.
RATE_TOLERANCE = 0.01

_MAX_LOST_SHARE = 0.02
_TAIL_S = 0.9  # just under the margin that follows the last step
_LOSSES = {
    GAP: "never arrived",
    INTERPOLATED: "was filled in, not measured",
    UNSURE: "came too late to be placed",
}
_N_EXCERPTS = 60
# Of the run: beyond the first there is a reservation, and beyond the second it fails.
# Blinks and swallowing make any electrode noisy now and then, but nothing makes a good one flat.
_FAULTY_SHARES = (0.2, 1 / 3)
_FLAT_SHARES = (0.0, 0.1)


def judge_samples(journal: Journal, stream: Stream, events: list[Event]) -> Remarks:
    lost_s = {kind: sum(e.duration for e in events if e.trial_type == kind) for kind in _LOSSES}
    spoils = sum(lost_s.values()) > _MAX_LOST_SHARE * stream.seconds
    for kind, how in _LOSSES.items():
        if lost_s[kind]:
            yield flaw(f"{lost_s[kind]:.2f} s of EEG {how}, and is marked {kind}.", spoils=spoils)
    if marked_s := sum(event.duration for event in events if event.trial_type == MARKED):
        text = f"The operator marked {marked_s:.1f} s as bad."
        yield flaw(text, spoils=marked_s > stream.seconds / 2)
    for end in journal.notes_of(End):
        if (tail_s := end.time_s - float(stream.clock.to_host(stream.seconds))) > _TAIL_S:
            yield Remark("failed", f"The last {tail_s:.1f} s of the run has no EEG.")
    if not all(np.isfinite(chunk.volts).all() for chunk in journal.chunks()):
        yield Remark(
            "failed", "The amplifier sent values that are not numbers. Check its software."
        )
    if abs(stream.clock.rate - 1) > RATE_TOLERANCE:
        sent_hz = stream.sfreq / stream.clock.rate
        yield Remark("failed", f"The amplifier sent {sent_hz:.1f} Hz, not {stream.sfreq:g}.")
    if (stream.flags.values & Flag.BATTERY_LOW).any():
        yield Remark("reservation", FLAG_ALARMS[Flag.BATTERY_LOW])
    if journal.unread_bytes:
        unread = f"{journal.unread_bytes:,} bytes of the journal could not be read."
        yield Remark("reservation", unread)
    origin = journal.header.stream.origin
    kind = "EEG" if origin == "live" else f"{origin} EEG"
    yield Remark("confirmed", f"{stream.seconds:.1f} s of {kind} arrived at {stream.sfreq:g} Hz.")


def judge_contact(journal: Journal, stream: Stream) -> Remarks:
    if not has_electrodes(journal.header.stream):
        yield Remark("not checked", "The synthetic board has none.")
        return
    n_samples = round(stream.seconds * stream.sfreq)
    if off := stream.flags.masked(Flag.REFERENCE_OFF).spans(n_samples):
        share = sum(length for _, length, _ in off) / n_samples
        yield flaw(FLAG_ALARMS[Flag.REFERENCE_OFF], spoils=share > _MAX_LOST_SHARE)
    judged = list(_judged_excerpts(journal, stream))
    faulty: list[dict[str, str]] = [{}, {}]  # for a while, and for too long
    for name in judged[0] if judged else ():
        faults = Counter(states[name] for states in judged if states[name] != GOOD)
        for grade, states in enumerate(faulty):
            if faults["flat"] > _FLAT_SHARES[grade] * len(judged):
                states[name] = "flat"
            elif faults.total() > _FAULTY_SHARES[grade] * len(judged):
                states[name] = faults.most_common(1)[0][0]
    for name, share in _shares_of_poor_contact(journal, stream).items():
        for grade, states in enumerate(faulty):
            if share > _FAULTY_SHARES[grade]:
                states[name] = "poor contact"
    passing = {name: state for name, state in faulty[0].items() if name not in faulty[1]}
    yield from (Remark("failed", text) for text in describe_faulty(faulty[1]))
    yield from (Remark("reservation", text) for text in describe_faulty(passing, " at times"))
    if judged:
        yield Remark("confirmed", f"None of the {len(judged[0])} is flat, noisy or humming.")
    else:
        yield Remark("not checked", f"That takes {EXCERPT_S:g} s of EEG.")


def _shares_of_poor_contact(journal: Journal, stream: Stream) -> dict[str, float]:
    notes, shares = journal.notes_of(Contact), defaultdict[str, float](float)
    ends_s = [*(one.time_s for one in notes[1:]), float(stream.clock.to_host(stream.seconds))]
    for note, until_s in zip(notes, ends_s, strict=False):
        for name in note.poor:
            shares[name] += (until_s - note.time_s) / stream.seconds
    return shares


def _judged_excerpts(journal: Journal, stream: Stream) -> Iterator[dict[str, str]]:
    header, size = journal.header, EXCERPT_S * stream.sfreq
    spacing = max(size, stream.seconds * stream.sfreq / _N_EXCERPTS)
    due, parts = None, []
    for chunk in journal.chunks():
        due = chunk.index[0] if due is None else due
        if chunk.index[-1] >= due:
            parts.append(chunk.volts)
        if sum(part.shape[1] for part in parts) >= size:
            yield judge_electrodes(np.hstack(parts), header.stream, header.mains_hz)
            due, parts = due + spacing, []
