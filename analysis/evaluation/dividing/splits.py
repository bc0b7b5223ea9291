"""Which EEG enrols and which probes. Decided from labels and lengths alone."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.errors import CannotRunError
from analysis.study.reader import Recording
from analysis.verifiers.sampling import Sampling

SPLITS = ("auto", "session", "run", "blocks", "published")

LEVELS = ("session", "run", "blocks")  # from the split that shows most to the one that shows least

_MIN_GAP_S = 2.0
_GAP_FRACTION = 0.05


@dataclass(frozen=True)
class Span:
    recording: Recording
    start_s: float
    stop_s: float

    @property
    def subject(self) -> str:
        return self.recording.id.subject


@dataclass(frozen=True)
class Split:
    name: str
    enrolment: list[Span]
    probes: list[Span]


Halves = tuple[list[Span], list[Span]]


def split_study(recordings: Sequence[Recording], name: str, sampling: Sampling) -> Split:
    """Each person's earlier half enrols. Whoever has nothing to halve only attacks.

    Under a paper's own sampling any sample may enrol, and the rounds do the splitting.
    """
    if name == "published":
        return Split(name, _whole(list(recordings)), [])
    people = defaultdict(list)
    for recording in recordings:
        people[recording.id.subject].append(recording)
    for level in _levels(name):
        halves = [_halve(level, theirs, sampling) for theirs in people.values()]
        if sum(bool(earlier) for earlier, _ in halves) >= 2:
            enrolment = [span for earlier, _ in halves for span in earlier]
            return Split(level, enrolment, [span for _, later in halves for span in later])
    if len(people) < 2:
        raise CannotRunError("Fewer than two people have recordings that this verifier can use.")
    raise CannotRunError(f"Fewer than two people have a second {name}. Use --split auto.")


def split_focus(
    recordings: Sequence[Recording], focus: Collection[Recording], name: str, sampling: Sampling
) -> Split:
    """One person's `focus` probes, and the rest of the study enrols.

    If that person has no other session, the focus is itself halved.
    """
    inside = [one for one in recordings if one in focus]
    if not inside:
        raise CannotRunError("This folder has no recording that this verifier can use.")
    others = [one for one in recordings if one.id.subject != inside[0].id.subject]
    if not others:
        raise CannotRunError("There is nobody else to tell this person from. Record more people.")
    elsewhere = [one for one in recordings if one not in inside and one not in others]
    if elsewhere and name in ("auto", "session"):
        return Split("session", _whole(others + elsewhere), _whole(inside))
    for level in _levels(name):
        earlier, later = _halve(level, inside, sampling)
        if earlier:
            return Split(level, _whole(others) + earlier, later)
    raise CannotRunError(f"This person has no second {name}. Use --split auto.")


def _by_session(recordings: list[Recording]) -> Halves:
    sessions = list(dict.fromkeys(one.id.session for one in recordings))
    earlier = sessions[: len(sessions) // 2]
    return (
        _whole([one for one in recordings if one.id.session in earlier]),
        _whole([one for one in recordings if one.id.session not in earlier]),
    )


def _by_run(recordings: list[Recording]) -> Halves:
    half = len(recordings) // 2
    return _whole(recordings[:half]), _whole(recordings[half:])


def _by_blocks(recordings: list[Recording], sampling: Sampling) -> Halves:
    """Split each recording in time, so that both sides get half of its stimuli."""
    earlier, later = [], []
    for one in recordings:
        start_s, stop_s = 0.0, one.seconds
        if marked := sampling.select(one.events):
            first_s, last_s = marked[0].onset, marked[-1].onset + marked[-1].duration
            if last_s - first_s > 2 * _MIN_GAP_S:
                start_s, stop_s = np.clip([first_s, last_s], 0, one.seconds).tolist()
        middle_s, gap_s = (start_s + stop_s) / 2, _GAP_FRACTION * (stop_s - start_s)
        earlier.append(Span(one, 0.0, max(middle_s, 1 / one.sfreq)))
        later.append(Span(one, middle_s + max(_MIN_GAP_S, gap_s), one.seconds))
    return earlier, [span for span in later if span.start_s < span.stop_s]


def _whole(recordings: list[Recording]) -> list[Span]:
    return [Span(one, 0.0, one.seconds) for one in recordings]


def _halve(level: str, recordings: list[Recording], sampling: Sampling) -> Halves:
    if level == "blocks":
        return _by_blocks(recordings, sampling)
    return _by_session(recordings) if level == "session" else _by_run(recordings)


def _levels(name: str) -> list[str]:
    return list(LEVELS) if name == "auto" else [name]
