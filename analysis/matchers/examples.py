"""Which samples train one person's two-class model."""

import numpy as np

from analysis.computing.arrays import Bools, Floats, Ints


def require_finite(X: Floats) -> None:
    """Refuse NaN and infinity, from which a solver would silently fit nonsense."""
    if not np.isfinite(X).all():
        raise ValueError("X holds a feature that is not finite. Leave that sample out.")


def evenly(rows: Ints, count: int) -> Ints:
    """At most `count` of the rows, spread over all of them."""
    count = min(count, rows.size)
    return rows[np.arange(count) * rows.size // max(1, count)]


def draw_examples(
    genuine: Bools, rng: np.random.Generator, *, most: int, impostors_each: int = 1
) -> Ints:
    """Up to `most` of the person's rows, then others' at random, and never fewer of those."""
    others = np.flatnonzero(~genuine)
    own = evenly(np.flatnonzero(genuine), min(most, others.size))
    count = min(others.size, impostors_each * own.size)
    return np.append(own, rng.choice(others, count, replace=False))
