"""Which of a sensor's edges are the rises of a flicker code, and which its falls."""

import numpy as np

from drivers.arrays import Floats
from rig.timing.matching import match_edges
from rig.timing.witnesses import Edges, Witness

_CLOSE_S = 0.004
_CLEARLY_MORE = 1.2
_FOLLOWING = 0.7  # of the rises that it saw, it must see so many falls
_ALL_ALIKE = 0.85  # of its pulses; only half of a code's levels have its commonest length


def rises_and_falls(
    witness: Witness, rises_s: Floats, falls_s: Floats
) -> tuple[Edges | None, Edges | None]:
    """The sensor's edges for each, or None for those that it does not follow.

    A code is lit as long as it is dark, so only the code itself shows which way a sensor is wired.
    """
    close_s = max(_CLOSE_S, 1.1 * witness.resolution_s)

    def n_alike(times_s: Floats) -> int:
        return int((np.abs(times_s - np.median(times_s)) <= close_s).sum()) if times_s.size else 0

    def agreeing(expected_s: Floats, edges: Edges) -> int:
        index, _ = match_edges(expected_s, edges.times_s)
        return n_alike(edges.times_s[index[index >= 0]] - expected_s[index >= 0])

    up, down = witness.starts, witness.ends
    lengths_s = witness.lengths_s[np.isfinite(witness.lengths_s)]
    if n_alike(lengths_s) > _ALL_ALIKE * lengths_s.size:  # a box's pulse, whose end means nothing
        inverted = agreeing(falls_s, up) > _CLEARLY_MORE * agreeing(rises_s, up)
        return (None, up) if inverted else (up, None)
    if agreeing(rises_s, down) > _CLEARLY_MORE * agreeing(rises_s, up):
        up, down = down, up
    return up, down if agreeing(falls_s, down) > _FOLLOWING * agreeing(rises_s, up) > 0 else None
