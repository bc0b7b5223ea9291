from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import TypeVar

_Kind = TypeVar("_Kind")


@dataclass(frozen=True, kw_only=True)
class Context:
    """What a protocol may know of its run. Drawing only from `rng` lets the seed repeat it."""

    subject: str
    rng: Random
    earlier_runs: int = 0  # of this protocol with this person, that were given in full
    earlier_events: tuple[Mapping[str, str], ...] = ()  # their rows of events.tsv
    others: tuple[str, ...] = ()  # the study's other subjects

    def shuffled(self, kinds: Sequence[_Kind], count: int | None = None) -> list[_Kind]:
        """`count` of the kinds in a random order, each as often as the others, or once more."""
        rounds, extra = divmod(len(kinds) if count is None else count, len(kinds))
        deck = [*kinds] * rounds + self.rng.sample(kinds, extra)
        return self.rng.sample(deck, len(deck))
