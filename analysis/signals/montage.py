"""Where electrodes with 10-05 names lie."""

import re
from collections.abc import Iterable
from functools import cache

import mne
import numpy as np

from analysis.computing.arrays import Floats


def placed(ch_names: Iterable[str]) -> list[str]:
    """Those with a known place. On a numbered cap, C3 is a number and not the place."""
    names = list(ch_names)
    known = [name for name in names if name.lower() in _positions()]
    numbered = [name for name in names if name not in known and re.fullmatch(r"[A-H]\d+", name)]
    return [] if len(numbered) > len(known) else known


def by_nearness(site: str, ch_names: Iterable[str]) -> list[str]:
    """The other electrodes, nearest first; none if the site's place is unknown."""
    if (centre := _positions().get(site.lower())) is None:
        return []
    others = [name for name in placed(ch_names) if name.lower() != site.lower()]
    return sorted(others, key=lambda name: np.linalg.norm(_positions()[name.lower()] - centre))


def distances_m(first: Iterable[str], second: Iterable[str]) -> Floats:
    """In a straight line, with a row for each of the first. All must be `placed`."""
    a, b = (np.array([_positions()[name.lower()] for name in names]) for names in (first, second))
    return np.asarray(np.linalg.norm(a[:, None] - b, axis=2))


def on_the_right(ch_names: Iterable[str]) -> list[str]:
    return [name for name in placed(ch_names) if re.search("[02468]h?$", name)]


def from_above(name: str) -> Floats:
    """x to the right and y to the nose, on a disc whose rim passes through Fpz, T8 and Oz."""
    places = _positions()
    centre = (places["fpz"] + places["oz"]) / 2
    axes = np.array([places["t8"] - places["t7"], places["fpz"] - places["oz"]]) / 2
    frame = np.vstack([axes, places["cz"] - centre]).T
    x, y, z = np.linalg.solve(frame, places[name.lower()] - centre)
    ear_z = np.linalg.solve(frame, places["t8"] - centre)[2]
    direction = np.array([x, y]) / max(np.hypot(x, y), 1e-9)
    rim = np.arctan2(1, ear_z * direction[0] ** 2)  # it dips towards the ears
    return np.asarray(np.arctan2(np.hypot(x, y), z) / rim * direction)


@cache
def _positions() -> dict[str, Floats]:
    places = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    return {name.lower(): place for name, place in places.items()}
