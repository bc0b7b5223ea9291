"""Making do with a study that has fewer electrodes or trials than a paper had."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from analysis.errors import CannotRunError
from analysis.signals.montage import by_nearness
from analysis.verifiers.sampling import Stretch

MIN_ENROLMENT_SAMPLES = 3

_Size = TypeVar("_Size")


def choose_electrodes(
    wanted: Sequence[str], ch_names: Sequence[str], setting: str, *, or_nearest: bool = False
) -> tuple[tuple[str, ...], list[str]]:
    """Those of the wanted ones that there are, or all if none is named; with a note on the lack."""
    lower = {name.lower() for name in wanted}
    present = tuple(name for name in ch_names if name.lower() in lower or not wanted)
    listing = ", ".join(wanted)
    if present:
        lacking = len(present) < len(lower)
        return present, [f"Only {', '.join(present)} of {listing} could be used."] * lacking
    nearest = dict.fromkeys(name for site in wanted for name in by_nearness(site, ch_names)[:1])
    if or_nearest and nearest:
        return tuple(nearest), [
            f"There is no {listing}. The nearest stand in: {', '.join(nearest)}."
        ]
    raise CannotRunError(f"It needs one of {listing}. Name other electrodes with --set {setting}.")


def largest_size(
    sizes: Sequence[_Size], enrolment: Iterable[Stretch], count: Callable[[Stretch, _Size], int]
) -> _Size | None:
    """The first size that gives enough samples to everyone for whom any size does."""
    people = defaultdict(list)
    for stretch in enrolment:
        people[stretch.subject].append(stretch)

    def first_enough(stretches: list[Stretch]) -> int:
        totals = (sum(count(stretch, size) for stretch in stretches) for size in sizes)
        return next((n for n, total in enumerate(totals) if total >= MIN_ENROLMENT_SAMPLES), -1)

    place = max(map(first_enough, people.values()), default=-1)
    return sizes[place] if place >= 0 else None
