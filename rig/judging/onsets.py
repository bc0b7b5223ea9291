"""Judging how well the stimuli are placed in the EEG."""

from calibration.profile import Profile
from drivers.amplifiers.interface import StreamInfo
from rig.journal.notes import Cue, Header
from rig.journal.records import Journal
from rig.judging.remarks import Remark, Remarks, counted
from rig.timing.onsets import CuedEvent

_ADD_EVENTS = 'Give event="..." to the steps that matter.'


def judge_onsets(journal: Journal, events: list[CuedEvent]) -> Remarks:
    """Judge the onsets. A run that has events but no stimuli, such as rest, gets no remark."""
    header, cues = journal.header, journal.notes_of(Cue)
    if unplaced := len(cues) - len(events):
        text = f"Events that came after the last sample, and are not listed: {unplaced}."
        yield Remark("failed", text)
    sent = [event for event in events if "value" in event.details]
    if header.stream.has_triggers:
        lost = sum("onset_trigger" not in event.details for event in sent)
        what = "Triggers that did not reach the amplifier"
        yield from counted(what, lost, len(sent), "Check their cable.")
    if stimuli := [event for event in events if event.cue.medium]:
        yield from _judge_stimuli(journal, stimuli)
    elif header.screen or header.plays_sound:
        yield Remark("failed", f"No stimulus has an event, so none can be analyzed. {_ADD_EVENTS}")
    elif not cues:
        yield Remark("not checked", "The run has no event.")
        yield Remark(
            "reservation", f"Only --window can analyze a run without events. {_ADD_EVENTS}"
        )


def _judge_stimuli(journal: Journal, stimuli: list[CuedEvent]) -> Remarks:
    header = journal.header
    watched = [one for one in stimuli if _is_watched(one, header)]
    unseen = sum(not one.has_sensed_edge for one in watched)
    remedy = "Check that they were given, and the sensors."
    yield from counted("Stimuli that the sensors missed", unseen, len(watched), remedy)
    if header.card and header.card.sync == "not used":
        yield Remark("reservation", "No sync pulse was sent, as its wiring was not confirmed.")
    sensed = [one for one in stimuli if one.was_sensed]
    unsensed = len(stimuli) - len(sensed) - sum(not one.was_sensed for one in watched)
    if not sensed:
        yield Remark("not checked", "No sensor timed the stimuli, so their onsets are predicted.")
    elif unsensed:
        yield Remark("not checked", f"No sensor timed {unsensed} of the {len(stimuli)} stimuli.")
    elif not knows_delay(header.profile, header.stream) and any(
        e.onset_source != "amplifier" for e in sensed
    ):
        yield Remark(
            "not checked", "The amplifier's delay is unknown. Run eegrig calibrate amplifier."
        )
    else:
        bound_ms = 1000 * max(one.onset_error or 0 for one in sensed)
        yield Remark(
            "confirmed",
            f"Sensors timed {len(sensed)} of {len(stimuli)} to within {bound_ms:.1f} ms.",
        )


def _is_watched(event: CuedEvent, header: Header) -> bool:
    if event.cue.bit is not None:  # not every sensor follows a code both ways
        return event.has_sensed_edge or event.details.get("missed") == 1
    return event.cue.has_edge and header.wiring.watches(event.cue.medium)


def knows_delay(profile: Profile, stream: StreamInfo) -> bool:
    """Whether the amplifier's delay was measured or declared, and not assumed by its driver."""
    delay = profile.amplifier_delay
    assumed = stream.delay_s, stream.delay_error_s
    return delay is not None and (delay.seconds, delay.error_s) != assumed
