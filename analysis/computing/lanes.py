"""Short arrays that a kernel keeps in the processor's vector registers.

numba finds such code by itself only in the plainest loops. In Python, lanes are a NumPy array of
64 bytes, and the functions here show what they do with one. In a kernel they have `+ - * /`,
comparisons, `&` and `|` too, and each lane rounds as a single number would. There is no `+=`,
which in Python would change the array under its other names as well.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.computing import vectors
from analysis.computing.compiled import inlined
from analysis.computing.vectors import BYTES, in_kernels

Lanes = NDArray[Any]

DOUBLES, SINGLES = BYTES // 8, BYTES // 4


@in_kernels(vectors.load)
def load(array: NDArray[Any], at: tuple[Any, ...]) -> Lanes:
    """The values from `at` on, along the last axis. A kernel does not check that they exist."""
    return np.asarray(array[at[:-1]][at[-1] + np.arange(BYTES // array.itemsize)])


@in_kernels(vectors.store)
def store(array: NDArray[Any], at: tuple[Any, ...], lanes: Lanes) -> None:
    array[at[:-1]][at[-1] + np.arange(lanes.size)] = lanes


@in_kernels(vectors.pick)
def pick(array: NDArray[Any], row: int, columns: Lanes) -> Lanes:
    """From a matrix for each lane, each lane's value in a column of its own."""
    return np.asarray(array[row, columns, np.arange(columns.size)])


@in_kernels(vectors.spread)
def spread(number: Any) -> Lanes:
    return np.full(BYTES // np.asarray(number).itemsize, number)


@in_kernels(vectors.where)
def where(chosen: Lanes, yes: Any, no: Any) -> Lanes:
    """One of `yes` and `no` may be a number."""
    return np.asarray(np.where(chosen, yes, no))


@in_kernels(vectors.bits)
def bits(chosen: Lanes) -> int:
    """Bit n is set if lane n is true."""
    return int(chosen @ 2 ** np.arange(chosen.size))


@in_kernels(vectors.lowest_bit)
def lowest_bit(number: int) -> int:
    """The place of the first bit that is set."""
    return (number & -number).bit_length() - 1


@inlined
def lesser(one: Any, other: Any) -> Lanes:
    return where(one < other, one, other)


@inlined
def greater(one: Any, other: Any) -> Lanes:
    return where(one > other, one, other)
