"""Empirical mode decomposition (Huang et al. 1998)."""

import numpy as np

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled

_SETTLED = 0.1  # the envelopes' mean, as a share of the mode's energy
_MAX_SIFTS = 1000
_MAX_MODES = 64
_NEGLIGIBLE = 1e-5  # of the signal's energy
_MIRRORED = 2  # extrema beyond each end, which hold the envelopes there


def intrinsic_modes(signal: Floats) -> Floats:
    """Rows from the fastest mode to the trend. They sum to the signal."""
    modes, rest = list[Floats](), np.array(signal, dtype=np.float64)
    if rest.size == 0 or not np.isfinite(rest).all():
        return rest[None]
    floor = _NEGLIGIBLE * rest.var()
    while len(modes) < _MAX_MODES and _oscillates(rest) and rest.var() > floor:
        modes.append(_sift(rest))
        rest = rest - modes[-1]
    return np.array([*modes, rest])


@compiled
def _sift(signal: Floats) -> Floats:
    mode = signal.copy()
    for _ in range(_MAX_SIFTS):
        peaks, troughs = _peaks(mode, 1.0), _peaks(mode, -1.0)
        if min(peaks.size, troughs.size) < 2:
            break
        upper, lower = _envelope(mode, peaks), _envelope(mode, troughs)
        removed = left = 0.0
        for time in range(mode.size):
            middle = (upper[time] + lower[time]) / 2
            mode[time] -= middle
            removed += middle**2
            left += mode[time] ** 2
        if removed < _SETTLED * left:
            break
    return mode


def _oscillates(signal: Floats) -> bool:
    return min(_peaks(signal, 1.0).size, _peaks(signal, -1.0).size) >= 2


@compiled
def _peaks(signal: Floats, sign: float) -> Ints:
    times, count = np.empty(signal.size // 2 + 1, np.int64), 0
    for time in range(1, signal.size - 1):
        times[count], height = time, sign * signal[time]
        count += (height > sign * signal[time - 1]) & (height > sign * signal[time + 1])
    return times[:count]


@compiled
def _envelope(signal: Floats, extrema: Ints) -> Floats:
    """The natural cubic spline through the extrema and their mirror images."""
    size, last = extrema.size + 2 * _MIRRORED, signal.size - 1
    at, height = np.empty(size, np.int64), np.empty(size)
    for knot in range(size):
        which = knot - _MIRRORED
        if which < 0:
            time = extrema[-1 - which]
            at[knot] = -time
        elif which < extrema.size:
            at[knot] = time = extrema[which]
        else:
            time = extrema[2 * extrema.size - 1 - which]
            at[knot] = 2 * last - time
        height[knot] = signal[time]
    bend, carried = np.zeros(size), np.zeros(size)  # second derivatives, by Thomas's algorithm
    for knot in range(1, size - 1):
        before, after = at[knot] - at[knot - 1], at[knot + 1] - at[knot]
        turn = (height[knot + 1] - height[knot]) / after - (
            height[knot] - height[knot - 1]
        ) / before
        pivot = 2 * (before + after) - before * carried[knot - 1]
        carried[knot], bend[knot] = after / pivot, (6 * turn - before * bend[knot - 1]) / pivot
    for knot in range(size - 2, 0, -1):
        bend[knot] -= carried[knot] * bend[knot + 1]
    envelope = np.empty(signal.size)
    for knot in range(size - 1):
        width = at[knot + 1] - at[knot]
        slope = (height[knot + 1] - height[knot]) / width
        slope -= width * (2 * bend[knot] + bend[knot + 1]) / 6
        square, cube = bend[knot] / 2, (bend[knot + 1] - bend[knot]) / (6 * width)
        for time in range(max(0, at[knot]), min(last + 1, at[knot + 1])):
            run = time - at[knot]
            envelope[time] = height[knot] + run * (slope + run * (square + run * cube))
    return envelope
