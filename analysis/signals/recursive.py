"""Recursive filters without phase shift, as matrix products. They equal SciPy's to rounding.

SciPy's loop waits for each sample before it begins the next, and importing scipy.signal takes
longer than a whole verification. The papers' verifiers keep SciPy's arithmetic all the same, as
training a network magnifies a change in the last digit.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from analysis.computing.arrays import Floats
from analysis.computing.batches import batches

_BLOCK = 64  # samples
_FADED = 1e-20


@dataclass(frozen=True)
class Blockwise:
    """Both passes of a filter over one block of samples, which the others reach through states.

    A row holds the block's samples, the state of the forward pass, and that of the backward one.
    """

    forward: Floats  # from the samples to the next block's state
    last: Floats  # from those and the forward state to the forward pass's last value
    backward: Floats  # from the same to the earlier block's state
    output: Floats  # from the whole row
    onwards: Floats  # from a state to the next
    steady: Floats  # the state under a constant 1
    steady_gain: float


@cache
def butterworth(sfreq: float, low_hz: float, high_hz: float, order: int) -> Blockwise:
    """A band-pass filter, by the bilinear transform."""
    if not 0 < low_hz < high_hz < sfreq / 2:
        raise ValueError(f"EEG at {sfreq:g} Hz has no band from {low_hz:g} to {high_hz:g} Hz.")
    low, high = np.tan(np.pi * np.array([low_hz, high_hz]) / sfreq)
    sections = []
    for place in range(order - 1, -1, -2):
        half = -np.exp(0.5j * np.pi * place / order) * (high - low) / 2
        poles = half + np.array([1, -1]) * np.sqrt(half**2 - low * high)
        for pair in np.column_stack([poles, poles.conj()]) if place else [poles]:
            gain = ((high - low) / (1 - pair).prod()).real
            sections.append([gain, 0, -gain, *np.poly((1 + pair) / (1 - pair)).real])
    return _blockwise(np.array(sections))


@cache
def notch(sfreq: float, hz: float, quality: float) -> Blockwise:
    angle = 2 * np.pi * hz / sfreq
    gain = 1 / (1 + np.tan(angle / quality / 2))
    middle = -2 * gain * np.cos(angle)
    return _blockwise(np.array([[gain, middle, gain, 1, middle, 2 * gain - 1]]))


def both_ways(signals: Floats, design: Blockwise, padding: int) -> Floats:
    """Filter along the last axis, as `sosfiltfilt` does with this `padlen`."""
    rows, n_states = signals.reshape(-1, signals.shape[-1]), design.steady.size
    filtered, size = np.empty(rows.shape), -(-(rows.shape[1] + 2 * padding) // _BLOCK) * _BLOCK
    start, stop, middle = size - padding - rows.shape[1], size - padding, _BLOCK + n_states
    for some in batches(len(rows), size, 2**18):
        own = rows[some]
        # Each pass starts as if its first value had always held. Without it, that is from rest.
        first = 2 * own[:, :1] - own[:, padding, None]
        padded = np.zeros((len(own), size))
        padded[:, start - padding : start] = 2 * own[:, :1] - own[:, padding:0:-1] - first
        np.subtract(own, first, out=padded[:, start:stop])
        padded[:, stop:] = 2 * own[:, -1:] - own[:, -2 : -padding - 2 : -1] - first
        blocks = np.empty((len(own), size // _BLOCK, middle + n_states))
        blocks[..., :_BLOCK] = padded.reshape(len(own), -1, _BLOCK)
        blocks[..., _BLOCK:middle] = _states(0, blocks[..., :_BLOCK] @ design.forward, design)
        settled = np.outer(blocks[:, -1, :middle] @ design.last, design.steady)
        pushes = blocks[..., :middle] @ design.backward
        blocks[:, ::-1, middle:] = _states(settled, pushes[:, ::-1], design)
        padded = (blocks @ design.output).reshape(padded.shape)
        np.add(padded[:, start:stop], first * design.steady_gain**2, out=filtered[some])
    return filtered.reshape(signals.shape)


def _states(initial: Floats | float, pushes: Floats, design: Blockwise) -> Floats:
    """The state before each block, given what each block's own samples add to the next."""
    n_rows, n_blocks, n_states = pushes.shape
    states = np.empty((n_blocks, n_rows, n_states))
    states[0], states[1:] = initial, pushes[:, :-1].swapaxes(0, 1)
    # Each round doubles the number of earlier blocks that a state has heard of.
    flat, onwards, reach = states.reshape(-1, n_states), design.onwards, n_rows
    while reach < len(flat) and np.abs(onwards).max() > _FADED:
        flat[reach:] += flat[:-reach] @ onwards
        onwards, reach = onwards @ onwards, 2 * reach
    return states.swapaxes(0, 1)


def _blockwise(sections: Floats) -> Blockwise:
    """Run second-order sections on a unit in each sample of a block, and in each state."""
    units = np.eye(_BLOCK + 2 * len(sections))
    samples, states = units[:_BLOCK], units[_BLOCK:].reshape(len(sections), 2, -1)
    for (b0, b1, b2, _, a1, a2), state in zip(sections, states, strict=True):
        for sample in samples:
            out = b0 * sample + state[0]
            state[:] = b1 * sample - a1 * out + state[1], b2 * sample - a2 * out
            sample[:] = out
    (direct, pushed), (faded, onwards) = (
        np.hsplit(rows, [_BLOCK]) for rows in np.vsplit(units.T, [_BLOCK])
    )
    once = np.vstack([direct, faded])
    return Blockwise(
        forward=pushed.copy(),
        last=once[:, -1].copy(),
        backward=once @ pushed[::-1].copy(),
        output=np.vstack([once @ direct[::-1, ::-1].copy(), faded[:, ::-1]]),
        onwards=onwards.copy(),
        steady=np.linalg.solve(np.eye(len(onwards)) - onwards.T, pushed.sum(axis=0)),
        steady_gain=float((sections[:, :3].sum(axis=1) / sections[:, 3:].sum(axis=1)).prod()),
    )
