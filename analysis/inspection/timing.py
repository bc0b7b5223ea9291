"""How well a run's onsets are known."""

from collections import Counter
from dataclasses import dataclass

from analysis.signals.events import GAP
from analysis.study.reader import Recording


@dataclass(frozen=True)
class Timing:
    sources: dict[str, int]  # events by onset_source
    worst_error_s: float | None  # None if any is unknown
    n_missed: int | None  # None if no sensor watched
    n_late: int
    n_dropped_frames: int
    n_gaps: int
    rate_error_ppm: float | None


def measure_timing(recording: Recording) -> Timing:
    events = [event for event in recording.events if not event.marks_bad_signal]
    # Beside stimuli that a sensor watched, instructions and pauses are of no interest.
    stimuli = [event for event in events if "missed" in event.details] or events
    errors_s = [event.onset_error for event in stimuli if event.onset_error is not None]
    measured_hz = recording.provenance.measured_sfreq

    def counts(column: str) -> list[int]:
        cells = (str(event.details.get(column)) for event in stimuli)
        return [int(cell) for cell in cells if cell.isdecimal()]

    return Timing(
        sources=dict(Counter(event.onset_source for event in stimuli)),
        worst_error_s=max(errors_s) if errors_s and len(errors_s) == len(stimuli) else None,
        n_missed=sum(counts("missed")) if counts("missed") else None,
        n_late=sum(count > 0 for count in counts("late_frames")),
        n_dropped_frames=sum(counts("dropped_frames")),
        n_gaps=sum(event.trial_type == GAP for event in recording.events),
        rate_error_ppm=(measured_hz / recording.sfreq - 1) * 1e6 if measured_hz else None,
    )
