"""Each kernel here also runs as Python, where its lanes are NumPy's arrays."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numba import TypingError, njit

from analysis.computing.lanes import bits, greater, lesser, load, lowest_bit, spread, store, where


@njit
def arithmetic(values, start, out):
    one, other = load(values, (0, start)), load(values, (1, start))
    store(out, (0, 0), one * other + one)  # a fused instruction would round only once
    store(out, (1, 0), (2 - one) / other)
    store(out, (2, 0), lesser(one, other))
    store(out, (3, 0), greater(one, 0))
    store(out, (4, 0), where((one > 0) & (other > 0) | (one < other), 3, other))
    store(out, (5, 0), spread(values[0, 0]) - one)


@njit
def relations(values, start):
    a, b = load(values, (0, start)), load(values, (1, start))
    return bits(a < b), bits(a <= b), bits(a > b), bits(a >= b), bits(a == b), bits(a + 1 != b - 1)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@given(data=st.data(), start=st.integers(0, 4))
def test_lanes_round_as_numpy_does(kind, data, start):
    values = data.draw(arrays(kind, (2, 20)))
    found, expected = np.full((2, 6, 20), 7, kind)
    arithmetic(values, start, found)
    with np.errstate(all="ignore"):
        arithmetic.py_func(values, start, expected)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("kind", [np.float32, np.float64, np.int32, np.int64])
@given(data=st.data(), start=st.integers(0, 4))
def test_lanes_compare_as_numpy_does(kind, data, start):
    odd = [np.nan, np.inf, -0.0] if np.issubdtype(kind, np.floating) else []
    values = data.draw(arrays(kind, (2, 20), elements=st.sampled_from([-2, -1, 0, 1, *odd])))
    assert relations(values, start) == relations.py_func(values, start)


def test_the_lowest_bit():
    kernel = njit(lambda number: lowest_bit(number))
    for place in range(64):
        assert kernel(-1 << place) == lowest_bit(-1 << place) == place


def test_an_array_that_lanes_would_misread_is_refused():
    kernel = njit(lambda source, target: store(target, (0,), load(source, (0,))))
    for source in np.zeros(32)[::2], np.zeros(32, np.float32), np.zeros((8, 8)):
        with pytest.raises(TypingError):
            kernel(source, np.zeros(32))


KERNELS = """
import numpy as np
from analysis.features.nonlinear.neighbours import nearest_neighbours
from analysis.matchers.grid_svm import count_errors
rng, signs = np.random.default_rng(0), np.repeat([1.0, -1.0], 5)
X, X_test = rng.normal(size=(2, 10, 3))
print(nearest_neighbours(rng.normal(size=1200), 1180, 5, 5, 3).tolist())
print(count_errors(X, signs, X_test, signs).tolist())
"""


def test_a_processor_without_wide_registers_gives_the_same_answers():
    said = {
        subprocess.check_output([sys.executable, "-c", KERNELS], env=os.environ | plain)
        for plain in ({}, {"NUMBA_CPU_NAME": "generic"})
    }
    assert len(said) == 1
