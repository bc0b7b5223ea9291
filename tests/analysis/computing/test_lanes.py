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

from analysis.computing.lanes import (
    bits,
    greater,
    lesser,
    load,
    lowest_bit,
    pick,
    spread,
    store,
    where,
)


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


def test_each_lane_picks_its_own_column():
    kernel = njit(lambda array, columns, out: store(out, (0,), pick(array, 1, load(columns, (0,)))))
    array, columns, found = np.arange(80.0).reshape(2, 5, 8), np.arange(8) * 3 % 5, np.zeros(8)
    kernel(array, columns, found)
    assert found.tolist() == pick(array, 1, columns).tolist() == [40, 65, 50, 75, 60, 45, 70, 55]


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
from analysis.features.nonlinear.lyapunov import lyapunov_exponent
from analysis.matchers.grid_svm import GridSvm
from analysis.signals.sections import sosfiltfilt
rng, genuine = np.random.default_rng(0), np.arange(14) < 7
svm = GridSvm().fit(rng.normal(size=(14, 3)) + 1.5 * genuine[:, None], genuine)
filtered = sosfiltfilt(np.array([[1, 0, -1, 1, -0.9, 0.5]]), rng.normal(size=(9, 300)), 20)
print(svm.kernel_, svm.cost_, svm.error_, lyapunov_exponent(filtered[-1].round(), 2, 5, 9))
"""


def kernels_say(**variables):
    said = subprocess.check_output([sys.executable, "-c", KERNELS], env=os.environ | variables)
    return [float(word) for word in said.split()]


def test_a_processor_without_wide_registers_gives_the_same_answers():
    assert kernels_say(NUMBA_CPU_NAME="generic") == kernels_say()


def test_the_kernels_stay_inside_their_arrays_when_python_checks_that():
    assert kernels_say(NUMBA_DISABLE_JIT="1") == pytest.approx(kernels_say(), rel=1e-12)
