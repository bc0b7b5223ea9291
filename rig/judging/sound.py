"""Judging whether the sounds played, and how loud."""

from rig.journal.notes import Exposure, Heard
from rig.journal.records import Journal
from rig.judging.remarks import Remark, Remarks, counted, flaw
from rig.listening.probe import MAX_CHANGE_DB
from rig.timing.clocks import Dropout
from rig.timing.onsets import CuedEvent

WRONG_LEVEL_DB = 6.0

_STALL_S = 0.25
_RAISE_BUFFER = "Close other programs, or raise buffer_ms in [sound]."


def judge_sound(journal: Journal, played: list[CuedEvent], dropouts: list[Dropout]) -> Remarks:
    if (stall_s := max((one.lost_s for one in dropouts), default=0)) > _STALL_S:
        yield Remark("failed", f"The sound card stalled for {stall_s:.1f} s. {_RAISE_BUFFER}")
    broken = sum(bool(event.details.get("dropouts")) for event in played)
    yield from counted("Sounds with a dropout", broken, len(played), _RAISE_BUFFER)
    if not journal.header.wiring.microphone:
        yield Remark("not checked", "No microphone listened.")
        if any(event.cue.ultrasonic for event in played):
            text = "Nobody can hear ultrasound, so nothing shows that it played. Use a microphone."
            yield Remark("reservation", text)
        return
    checked = [event for event in played if "heard" in event.details]
    unheard = sum(bool(event.details["missed"]) for event in checked)
    remedy = "Check the speaker and the microphone."
    yield from counted("Sounds that the microphone missed", unheard, len(checked), remedy)
    if partly := sum(float(event.details["heard"]) < 1 for event in checked) - unheard:
        yield Remark("reservation", f"Sounds that were heard only in part: {partly}. {remedy}")
    if checked:
        yield Remark(
            "confirmed", f"The microphone heard {len(checked) - unheard} of {len(played)}."
        )
    else:
        yield Remark("not checked", "Only a sound with an event is listened for.")


def judge_level(journal: Journal, played: list[CuedEvent]) -> Remarks:
    header, exposures = journal.header, journal.notes_of(Exposure)
    for exposure in exposures:
        if exposure.silenced_because:
            yield Remark("failed", f"It was too loud: {exposure.silenced_because}.")
    off_db = max((note.off_db for note in journal.notes_of(Heard)), key=abs, default=0.0)
    if abs(off_db) > MAX_CHANGE_DB:
        text = f"The level moved by {off_db:+.0f} dB. Check the volume and the microphone's place."
        yield flaw(text, spoils=abs(off_db) > WRONG_LEVEL_DB)
    if doubt_db := header.profile.doubt_db:
        text = f"By the calibration before this one, all was {doubt_db:.0f} dB louder."
        yield Remark("not checked", text)
        yield Remark("reservation", "Calibrate the speaker again, at a terminal.")
    levels_db = [
        float(event.details["level_db"]) for event in played if "level_db" in event.details
    ]
    if not header.wiring.microphone:
        yield Remark("not checked", "No microphone measured it, or watched the limits.")
    elif not header.profile.speaker:
        yield Remark("not checked", "The speaker is not calibrated.")
    elif not levels_db or len(levels_db) < len(played) / 2:
        yield Remark("not checked", "The calibrated microphone could not measure these sounds.")
    else:
        margin = "".join(f", and {-one.excess_db:.0f} dB below any limit" for one in exposures)
        yield Remark("confirmed", f"The loudest sound was {max(levels_db):.0f} dB{margin}.")
