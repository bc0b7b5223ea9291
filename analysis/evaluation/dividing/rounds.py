"""Which samples train and which test, each time a verifier is fitted. No feature is consulted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.computing.arrays import Bools, Ints
from analysis.errors import CannotRunError
from analysis.evaluation.dividing.samples import Samples
from analysis.verifiers.papers import Halves, Rotation

N_FOLDS = 4
MIN_SAMPLES = 2  # to see how a person varies

_TOO_SHORT = "Record longer runs, or use a shorter --window or average."


@dataclass(frozen=True)
class Round:
    train: Bools
    test: Bools
    left_out: tuple[str, ...]  # the unknown attackers
    seed: int


@dataclass(frozen=True)
class Plan:
    """How rounds are drawn: with each fold of people unknown in turn, or as a paper does it."""

    seed: int
    resampling: Halves | Rotation | None = None

    def enrolled(self, samples: Samples) -> list[str]:
        """Everyone with enough usable samples to enrol with."""
        own = self.resampling is None
        training = samples.usable & (samples.enrols | (not own))
        people, counts = np.unique(samples.subject[training], return_counts=True)
        needed = MIN_SAMPLES + (not own)
        enrolled: list[str] = people[counts >= needed].tolist()
        if len(enrolled) < 2:
            raise CannotRunError(
                f"Fewer than two people have {needed} usable samples. {_TOO_SHORT}"
            )
        if own and not np.isin(samples.subject[samples.usable & ~samples.enrols], enrolled).any():
            raise CannotRunError(f"No enrolled person has a usable probe. {_TOO_SHORT}")
        return enrolled

    def rounds(self, samples: Samples) -> list[Round]:
        enrolled, rng = self.enrolled(samples), np.random.default_rng(self.seed)
        able = np.isin(samples.subject, enrolled)
        match self.resampling:
            case Halves(repeats):
                halves = (_random_half(samples, able & samples.usable, rng) for _ in range(repeats))
                return [Round(h, able & ~h, (), self.seed + n) for n, h in enumerate(halves)]
            case Rotation(_, share):
                count = max(2, round(share * len(enrolled)))
                return self.rotation(samples, rng.permutation(enrolled)[:count].tolist())
        attackers = np.setdiff1d(samples.subject[~samples.enrols], enrolled).tolist()
        train = samples.usable & samples.enrols & able
        return [
            Round(train & ~np.isin(samples.subject, out), ~samples.enrols, out, self.seed)
            for out in deal(enrolled, attackers, N_FOLDS, self.seed)
        ]

    def closed_rounds(self, samples: Samples) -> list[Round]:
        """For identification, which asks who of the enrolled people it is."""
        if self.resampling is not None:
            return self.rounds(samples)
        able = np.isin(samples.subject, self.enrolled(samples))
        return [
            Round(able & samples.usable & samples.enrols, able & ~samples.enrols, (), self.seed)
        ]

    def rotation(self, samples: Samples, registered: Sequence[str]) -> list[Round]:
        """Each part holds the same share of every person's samples of every kind."""
        assert isinstance(self.resampling, Rotation)
        part = np.empty(samples.usable.size, dtype=np.int64)
        groups = _groups(samples, np.ones(part.size, dtype=bool))
        sizes = [rows.size for person in groups for rows in person]
        count = min(self.resampling.parts, max(MIN_SAMPLES + 1, *sizes))
        for person in groups:
            dealt = 0  # kinds with few samples go on where the last one stopped
            for rows in person:
                places = np.arange(rows.size)
                part[rows] = (
                    places * count // rows.size if rows.size > count else (dealt + places) % count
                )
                dealt += rows.size * (rows.size < count)
        inside = np.isin(samples.subject, registered)
        strangers = self.resampling.enrolled_share < 1
        left_out = tuple(np.unique(samples.subject[~inside]).tolist()) if strangers else ()
        return [
            Round(
                inside & samples.usable & (part != n),
                (inside | strangers) & (part == n),
                left_out,
                self.seed,
            )
            for n in np.unique(part[inside])
        ]


def deal(
    enrolled: Sequence[str], attackers: Sequence[str], n_folds: int, seed: int
) -> list[tuple[str, ...]]:
    """Who is left out of each fold. With two enrolled people, neither can be spared."""
    if len(enrolled) <= 2:
        return [tuple(attackers)]
    shuffled = np.random.default_rng(seed).permutation(sorted(enrolled)).tolist()
    deck, n_folds = [*shuffled, *sorted(attackers)], min(n_folds, len(enrolled))
    return [tuple(deck[fold::n_folds]) for fold in range(n_folds)]


def _random_half(samples: Samples, among: Bools, rng: np.random.Generator) -> Bools:
    """Half of each person's samples, rounded down but two at least, and alike from each kind."""
    half = np.zeros(among.size, dtype=bool)
    for person in _groups(samples, among):
        rows = np.concatenate([rng.permutation(person[n]) for n in rng.permutation(len(person))])
        half[rows[int(rows.size >= 2 * MIN_SAMPLES) :: 2]] = True
    return half


def _groups(samples: Samples, among: Bools) -> list[list[Ints]]:
    """Each person's rows, kind by kind."""
    people = (
        np.flatnonzero(among & (samples.subject == p)) for p in np.unique(samples.subject[among])
    )
    return [
        [rows[samples.kind[rows] == k] for k in np.unique(samples.kind[rows])] for rows in people
    ]
