"""Signals whose truth is known, and awkward ones."""

import numpy as np
from hypothesis import strategies as st
from scipy.signal import lfilter


def brainlike(size, seed=0):
    """Red noise with an α rhythm, at 128 Hz."""
    red, rhythm = np.random.default_rng(seed).normal(size=(2, size))
    resonance = [1, -2 * 0.95 * np.cos(2 * np.pi * 10 / 128), 0.95**2]
    return 4 * lfilter([1], [1, -0.9], red) + lfilter([1], resonance, rhythm)


def logistic_map(size):
    values = [0.3]
    for _ in range(size + 99):
        values.append(4 * values[-1] * (1 - values[-1]))
    return np.array(values[100:])


def henon_map(size):
    values = [0.0, 0.1]
    for _ in range(size + 98):
        values.append(1 - 1.4 * values[-1] ** 2 + 0.3 * values[-2])
    return np.array(values[100:])


@st.composite
def awkward(draw, longest=200):
    """Empty, very short, constant or full of ties. Whole numbers, so that no sum is rounded."""
    size = draw(st.integers(0, 8) | st.integers(0, longest) | st.integers(longest // 2, longest))
    levels = draw(st.sampled_from([1000, 10, 3, 2, 1]))
    values = np.random.default_rng(draw(st.integers(0, 999))).integers(levels, size=size)
    return values.astype(float) + draw(st.sampled_from([0, 4200]))
