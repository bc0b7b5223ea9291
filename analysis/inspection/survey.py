"""One pass over a study's samples, a recording at a time."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

from analysis.computing.parallel import in_parallel
from analysis.evaluation.dividing.checks import shared_channels
from analysis.features.reference import Reference, choose_reference
from analysis.inspection.duplicates import find_duplicates
from analysis.inspection.evoked import Response, choose_events, mean_responses
from analysis.inspection.landmarks import Landmarks, find_landmarks
from analysis.inspection.quality import Quality, measure_quality
from analysis.inspection.timing import Timing, measure_timing
from analysis.options import Allow
from analysis.progress import Progress
from analysis.study.reader import Recording


@dataclass(frozen=True)
class Inspected:
    recording: Recording
    quality: Quality
    timing: Timing
    responses: dict[str, Response]


@dataclass(frozen=True)
class Survey:
    runs: list[Inspected]
    duplicates: list[tuple[Recording, Recording]]
    reference: Reference  # of the responses and the amplitudes
    flat: dict[Recording, list[str]]

    def refusal(self, allowed: Collection[Allow], progress: Progress) -> str | None:
        """Why no figure may be given, if there are duplicates that the user did not allow."""
        if not self.duplicates:
            return None
        listing = "; ".join(f"{first.id} and {second.id}" for first, second in self.duplicates[:10])
        if Allow.DUPLICATES in allowed:
            progress.warn(f"Kept, though the same EEG is stored under two names: {listing}.")
            return None
        return (
            f"The same EEG is stored under two names, which would falsify every figure: {listing}. "
            "Move the files of one run in each pair out of the study. If you are sure that they "
            f"belong there, add --allow {Allow.DUPLICATES}."
        )


def survey(
    recordings: Sequence[Recording],
    shown: Sequence[Recording],
    events: Sequence[str],
    progress: Progress,
    asked: Reference | None = None,
) -> Survey:
    """Inspect the `shown` recordings, and look for copies among all of them."""
    shared, names = shared_channels(recordings), choose_events(shown, events)
    unreferenced, inspected = any(one.unreferenced for one in recordings), set(shown)
    reference, _ = choose_reference(asked, shared, unreferenced)
    look = partial(_look, shared=shared, reference=reference)
    jobs = [partial(look, one, names if one in inspected else None) for one in recordings]
    largest = max(one.working_bytes for one in recordings)
    marks, flat, found = zip(
        *in_parallel(jobs, "Inspecting recordings", progress, largest), strict=True
    )
    runs = [
        Inspected(recording, seen[0], measure_timing(recording), seen[1])
        for recording, seen in zip(recordings, found, strict=True)
        if seen
    ]
    duplicates = find_duplicates(recordings, marks, progress)
    return Survey(runs, duplicates, reference, dict(zip(recordings, flat, strict=True)))


def _look(
    recording: Recording, events: list[str] | None, shared: list[str], reference: Reference
) -> tuple[Landmarks, list[str], tuple[Quality, dict[str, Response]] | None]:
    """Inspect one recording. Without `events`, only its landmarks and flat channels are found."""
    raw = recording.load()
    landmarks, flat = find_landmarks(raw.pick(shared or raw.ch_names)), raw.flat_channels()
    if events is None:
        return landmarks, flat, None
    eeg = reference.applied(raw, reference.others(raw.ch_names))
    # A flat stretch is no lost one, and a reference electrode can be flat too.
    quality = replace(
        measure_quality(eeg if eeg is raw else replace(eeg, events=raw.events)), flat=flat
    )
    return landmarks, flat, (quality, mean_responses(eeg, events))
