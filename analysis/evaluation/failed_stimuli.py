"""Stimuli that never appeared, or were shown for the wrong length. No response is sought there."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from analysis.options import Allow
from analysis.progress import Progress
from analysis.signals.events import Event
from analysis.study.reader import Recording
from analysis.verifiers.sampling import number_in

MISSED, WRONG_LENGTH = "missed", "wrong_length"  # columns of events.tsv

# Under these names they are still counted and timed, but nothing takes them for a stimulus.
LEFT_OUT = {"left out as missed": MISSED, "left out for its length": WRONG_LENGTH}

_LENGTH_TOLERANCE = 0.3


def without_failed_stimuli(
    recordings: Sequence[Recording], allowed: Collection[Allow], progress: Progress
) -> list[Recording]:
    kept = [replace(one, events=_renamed(one, Allow.MISSED in allowed)) for one in recordings]
    if notice := left_out_notice(kept):
        progress.warn(notice)
    return kept


def count_left_out(recording: Recording) -> Counter[str]:
    """Count the stimuli that are left out, by the column that gives the reason."""
    return Counter(LEFT_OUT[e.trial_type] for e in recording.events if e.trial_type in LEFT_OUT)


def left_out_notice(recordings: Sequence[Recording]) -> str | None:
    counts = sum(map(count_left_out, recordings), Counter[str]())
    reasons = {MISSED: "marked as missed", WRONG_LENGTH: "shown for the wrong length"}
    listing = " and ".join(f"{counts[key]:,} {why}" for key, why in reasons.items() if counts[key])
    remedy = f" If it was only the sensor that failed, add --allow {Allow.MISSED}."
    return f"Stimuli left out: {listing}.{remedy * (MISSED in counts)}" if listing else None


def _renamed(recording: Recording, keep_missed: bool) -> tuple[Event, ...]:
    names = {column: name for name, column in LEFT_OUT.items()}
    stated = any(WRONG_LENGTH in event.details for event in recording.events)
    refresh_hz = None if stated else (recording.provenance.screen or {}).get("refresh_hz")

    def renamed(event: Event) -> Event:
        if event.marks_bad_signal:
            return event
        if number_in(event, MISSED) == 1 and not keep_missed:
            return replace(event, trial_type=names[MISSED])
        if number_in(event, WRONG_LENGTH) == 1 or (refresh_hz and _overran(event, refresh_hz)):
            return replace(event, trial_type=names[WRONG_LENGTH])
        return event

    return tuple(map(renamed, recording.events))


def _overran(event: Event, refresh_hz: float) -> bool:
    """Whether a picture stayed too long, in a run that has no wrong_length column."""
    extra_s = (number_in(event, "dropped_frames") or 0) / refresh_hz
    planned_s = max(0.0, event.duration - extra_s)
    return "text" not in event.details and extra_s > _LENGTH_TOLERANCE * planned_s
