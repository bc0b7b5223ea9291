"""Checks on the options that several commands share."""

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum

from analysis.errors import StudyError
from analysis.features.reference import Reference
from analysis.progress import Progress
from analysis.study.reader import Recording

_RANGES = {
    "window": (0.25, 3600),
    "permutations": (0, 100_000),
    "seed": (0, 2**63 - 1),
    "jobs": (1, 256),
    "threads": (1, 256),
    "far": (0.000001, 0.5),
}


class Allow(StrEnum):
    """What the user may overrule with --allow. The report records each that was given."""

    DUPLICATES = "duplicates"
    MISSED = "missed"


def parse_allowed(names: Iterable[str]) -> list[Allow]:
    try:
        return sorted({Allow(name) for name in ([names] if isinstance(names, str) else names)})
    except ValueError as error:
        raise StudyError(f"--allow takes only {' and '.join(Allow)} here. Correct it.") from error


def check_ranges(**options: float | None) -> None:
    for option, value in options.items():
        low, high = _RANGES[option]
        if value is not None and not low <= value <= high and (option, value) != ("jobs", -1):
            raise StudyError(f"--{option} cannot be {value}. Give a number from {low} to {high}.")


def note_overruled(
    window: float | None, settings: Mapping[str, object], progress: Progress
) -> None:
    if window and (keys := [key for key in settings if key.split(".")[-1] == "window"]):
        progress.warn(f"--window {window:g} overrules --set {keys[0]}.")


def check_events(recordings: Sequence[Recording], names: Sequence[str]) -> None:
    present = sorted({event.trial_type for one in recordings for event in one.events})
    if missing := [name for name in names if name not in present]:
        remedy = f"Choose among {', '.join(present[:20])}" if present else "Use --window instead"
        raise StudyError(f"No recording has an event {missing[0]!r}. {remedy}.")


def parse_reference(text: str | None, recordings: Sequence[Recording]) -> Reference | None:
    """Read --reference, and check that every recording has the electrodes that it names."""
    reference = None if text is None else Reference.parse(text)
    if not reference or not reference.electrodes:
        return reference
    spelt = {name.lower(): name for one in recordings for name in one.ch_names}
    names = dict.fromkeys(spelt.get(name.lower(), name) for name in reference.electrodes)
    for one in recordings:
        if lacking := [name for name in names if name not in one.ch_names]:
            raise StudyError(
                f"The reference {lacking[0][:40]!r} is no good EEG channel of {one.id}. Give "
                f"--reference average, none, or some of {', '.join(one.ch_names[:64])}. A mastoid "
                "or EXG channel must be listed in --channels when its file is imported."
            )
        if len(names) == len(one.ch_names):
            raise StudyError(f"--reference leaves no channel of {one.id}. Name fewer electrodes.")
    return Reference(electrodes=tuple(names))
