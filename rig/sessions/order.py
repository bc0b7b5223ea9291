"""Counterbalancing: in which order each participant gets the blocks."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from math import lcm

from rig.sessions.plan_file import Block


def latin_square(size: int) -> list[list[int]]:
    """Williams's (1949) design: each item is as often in each place, and after each other one.

    An odd size needs twice as many rows.
    """
    first = [(-(place // 2) if place % 2 == 0 else place // 2 + 1) % size for place in range(size)]
    rows = [[(item + shift) % size for item in first] for shift in range(size)]
    return rows + [row[::-1] for row in rows] if size % 2 and size > 1 else rows


def in_order(blocks: Sequence[Block], row: int) -> list[Block]:
    """Blocks of the same group trade places, and all others keep theirs."""
    ordered = list(blocks)
    for places in _groups(blocks):
        square = latin_square(len(places))
        for place, item in zip(places, square[row % len(square)], strict=True):
            ordered[place] = blocks[places[item]]
    return ordered


def choose_row(blocks: Sequence[Block], subject: str, taken: Mapping[str, int]) -> int:
    """The person's own row, or else the one that the fewest people have had."""
    n_rows, counts = (
        lcm(*(len(latin_square(len(g))) for g in _groups(blocks))),
        Counter(taken.values()),
    )
    rows = range(min(n_rows, len(taken) + 1))
    return taken.get(subject, min(rows, key=lambda row: counts[row]))


def digest(blocks: Sequence[Block]) -> str:
    """Plans that balance the same protocols share their rows, whatever else is edited."""
    shape = [[blocks[place].script.name for place in group] for group in _groups(blocks)]
    return hashlib.sha256(repr(shape).encode()).hexdigest()[:12]


def _groups(blocks: Sequence[Block]) -> list[list[int]]:
    words = dict.fromkeys(block.balance for block in blocks if block.balance)
    return [[n for n, block in enumerate(blocks) if block.balance == word] for word in words]
