"""From the remarks on each aspect of a run to its verdict."""

from dataclasses import dataclass

from analysis.for_rig.study import Aspect, Event, Grade
from rig.journal.notes import Trouble
from rig.journal.records import Journal
from rig.judging.eeg import judge_contact, judge_samples
from rig.judging.frames import judge_frames
from rig.judging.onsets import judge_onsets
from rig.judging.remarks import Remark
from rig.judging.sound import judge_level, judge_sound
from rig.timing.clocks import Clocks
from rig.timing.onsets import CuedEvent


@dataclass(frozen=True)
class RunVerdict:
    grade: Grade
    aspects: dict[str, Aspect]  # those that the run has
    warnings: list[str]  # each failure and each reservation


def judge_run(journal: Journal, clocks: Clocks, events: list[Event], completed: bool) -> RunVerdict:
    header, cued = journal.header, [event for event in events if isinstance(event, CuedEvent)]
    shown, played = ([e for e in cued if e.cue.medium == line] for line in ("light", "sound"))
    judged = {
        "EEG": judge_samples(journal, clocks.stream, events),
        "electrodes": judge_contact(journal, clocks.stream),
        "onsets": judge_onsets(journal, cued),
    }
    if header.screen:
        judged["frames"] = judge_frames(journal, shown)
    if header.plays_sound:
        judged["sound"] = judge_sound(journal, played, clocks.dropouts)
        judged["level"] = judge_level(journal, played)
    remarks = {name: list(theirs) for name, theirs in judged.items()}
    aspects = {name: _aspect(theirs) for name, theirs in remarks.items() if theirs}
    warnings = [note.message for note in journal.notes_of(Trouble)]
    for theirs in remarks.values():
        warnings += [one.text for one in theirs if one.kind in ("failed", "reservation")]
    if not completed or any(aspect.state == "failed" for aspect in aspects.values()):
        return RunVerdict("failed", aspects, warnings)
    return RunVerdict("with reservations" if warnings else "good", aspects, warnings)


def _aspect(remarks: list[Remark]) -> Aspect:
    """Sum up the remarks. An aspect is confirmed only if one says so and none says otherwise."""
    for state in ("failed", "not checked"):
        if any(one.kind == state for one in remarks):
            said = (one.text for one in remarks if one.kind in (state, "reservation"))
            return Aspect(state=state, text=" ".join(said))
    doubts = " ".join(one.text for one in remarks if one.kind == "reservation")
    if remarks[-1].kind != "confirmed":
        return Aspect(state="not checked", text=doubts)
    return Aspect(state="confirmed", text=doubts or remarks[-1].text)
