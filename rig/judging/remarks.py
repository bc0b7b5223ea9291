"""What a judge can say of one aspect of a run."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

# Of a run's stimuli. A few spoilt trials are marked in events.tsv, and analysis leaves them out.
TOLERATED_SHARE = 0.1


class Remark(NamedTuple):
    """One thing that a judge says. A "reservation" is a flaw that does not spoil the run."""

    kind: Literal["confirmed", "reservation", "failed", "not checked"]
    text: str


Remarks = Iterator[Remark]


def flaw(text: str, *, spoils: bool) -> Remark:
    return Remark("failed" if spoils else "reservation", text)


def counted(what: str, count: int, total: int, remedy: str) -> Remarks:
    """Remark on a flaw that `count` of `total` stimuli have. Too many of them fail the run."""
    if count:
        text = f"{what}: {count} of {total}. {remedy}"
        yield flaw(text, spoils=count > TOLERATED_SHARE * total)
