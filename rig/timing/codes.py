"""Which of a sensor's edges are the rises of a flicker code, and which its falls."""

import numpy as np

from drivers.arrays import Floats
from rig.timing.matching import match_edges
from rig.timing.witnesses import Edges, Witness

_CLOSE_S = 0.004
_CLEARLY_MORE = 1.2
# A box that gives a pulse of fixed length at each rise ends it with half of the falls, by chance.
_FOLLOWING = 0.7


def rises_and_falls(
    witness: Witness, rises_s: Floats, falls_s: Floats
) -> tuple[Edges, Edges | None]:
    """The sensor's edges for each. There are no falls if it does not follow the light down.

    A code is lit as long as it is dark, so only the code itself shows which way a sensor is wired.
    """

    def agreeing(expected_s: Floats, edges: Edges) -> int:
        index, _ = match_edges(expected_s, edges.times_s)
        if not (lags_s := edges.times_s[index[index >= 0]] - expected_s[index >= 0]).size:
            return 0
        return int(
            (np.abs(lags_s - np.median(lags_s)) <= max(_CLOSE_S, witness.resolution_s)).sum()
        )

    up, down = witness.starts, witness.ends
    if agreeing(rises_s, down) > _CLEARLY_MORE * agreeing(rises_s, up):
        up, down = down, up
    return up, down if agreeing(falls_s, down) > _FOLLOWING * agreeing(rises_s, up) > 0 else None
