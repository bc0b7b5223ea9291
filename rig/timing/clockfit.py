"""Mapping a device's clock to the host's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline, make_interp_spline
from scipy.optimize import linprog

from drivers.arrays import Floats

_BLOCK_S = 0.25
# A ceramic resonator's rate follows the temperature, so the rate is fitted anew this often.
_PIECE_S = 60.0
_STRETCHES_IN_A_PIECE = 6


@dataclass(frozen=True)
class ClockFit:
    """Maps a device's time to the host's, by straight lines between points, each with its error."""

    device_s: Floats
    host_s: Floats
    errors_s: Floats

    def to_host(self, device_s: ArrayLike) -> Floats:
        return np.asarray(self._host_at(device_s))

    def to_device(self, host_s: ArrayLike) -> Floats:
        return np.asarray(self._device_at(host_s))

    def error_s(self, device_s: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(device_s), self.device_s, self.errors_s))

    @cached_property
    def _host_at(self) -> BSpline:
        return make_interp_spline(self.device_s, self.host_s, k=1)

    @cached_property
    def _device_at(self) -> BSpline:
        return make_interp_spline(self.host_s, self.device_s, k=1)

    @property
    def rate(self) -> float:
        """Host seconds in a device second, in the longest pieces."""
        lengths_s = np.diff(self.device_s)
        rates = np.diff(self.host_s) / lengths_s
        return float(np.median(rates[lengths_s >= lengths_s.max() / 2]))


def earliest_arrivals(device_s: Floats, arrival_s: Floats) -> tuple[Floats, Floats]:
    """Keep the least delayed point of each quarter second, as the others cannot move a fit."""
    block = np.floor(device_s / _BLOCK_S)
    order = np.lexsort((arrival_s - device_s, block))
    kept = order[np.unique(block[order], return_index=True)[1]]
    return device_s[kept], arrival_s[kept]


def fit_lower_edge(device_s: Floats, arrival_s: Floats, breaks_s: Sequence[float] = ()) -> ClockFit:
    """The line that no arrival precedes, and that the arrivals lie closest to.

    Packets come late but never early, so a mean would move with the host's load and this does
    not. At each of `breaks_s`, the device's clock may have jumped.
    """
    segment = np.searchsorted(breaks_s, device_s, side="right")
    parts = [_segment(device_s[segment == n], arrival_s[segment == n]) for n in np.unique(segment)]
    device_s, host_s, errors_s = np.hstack(parts)
    # A fit to a very short segment can overlap its neighbour's.
    ordered = np.diff(np.maximum.accumulate(host_s), prepend=-np.inf) > 0
    return ClockFit(device_s[ordered], host_s[ordered], errors_s[ordered])


def fit_round_trips(sent_s: Floats, device_s: Floats, arrival_s: Floats) -> ClockFit:
    """Fit a clock that is asked its time, midway between the questions and the answers."""
    late = fit_lower_edge(device_s, arrival_s)
    mirrored = fit_lower_edge(device_s, 2 * device_s - sent_s)
    early_s = 2 * late.device_s - mirrored.to_host(late.device_s)
    return ClockFit(late.device_s, (early_s + late.host_s) / 2, np.abs(late.host_s - early_s) / 2)


def _segment(device_s: Floats, arrival_s: Floats) -> Floats:
    """Rows of device times, host times and errors.

    If the line is right, some packet comes close to it in every stretch. A piece's error is twice
    the distance in the stretch where none came closer.
    """
    ends_s = np.array([device_s.min(), device_s.max() + 1e-6])
    device_s, arrival_s = earliest_arrivals(device_s, arrival_s)
    least_s = (arrival_s - device_s).min()
    late_ms = (arrival_s - device_s - least_s) * 1000
    if device_s.size < _STRETCHES_IN_A_PIECE:
        return np.array([ends_s, ends_s + least_s, [max(late_ms.max() / 500, _BLOCK_S)] * 2])
    n_pieces = max(1, round(device_s.size * _BLOCK_S / _PIECE_S))
    rows = np.linspace(0, device_s.size - 1, n_pieces + 1).round().astype(int)
    knots_s = np.r_[ends_s[0], device_s[rows[1:-1]], ends_s[1]]
    basis = BSpline.design_matrix(device_s, np.r_[knots_s[0], knots_s, knots_s[-1]], 1)
    heights_ms = linprog(-basis.sum(axis=0), basis, late_ms, bounds=(None, None)).x
    above_ms = late_ms - basis @ heights_ms
    worst_ms = [
        max(part.min() for part in np.array_split(above_ms[a : b + 1], _STRETCHES_IN_A_PIECE))
        for a, b in pairwise(rows)
    ]
    errors_ms = 2 * np.maximum([0, *worst_ms], [*worst_ms, 0]).clip(0)
    return np.array([knots_s, knots_s + least_s + heights_ms / 1000, errors_ms / 1000])
