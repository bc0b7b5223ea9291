"""Small SVMs side by side, each in a lane, along a rising list of costs.

Every lane takes the steps of `smo.solve`, in which a processor mostly waits for the last result.
Arrays end in an axis of lanes. A sample whose sign is 0 only fills a place.
"""

import numpy as np
from numpy.typing import NDArray

from analysis.computing.arrays import Floats, Ints
from analysis.computing.compiled import compiled, inlined
from analysis.computing.lanes import (
    DOUBLES,
    Lanes,
    bits,
    greater,
    lesser,
    load,
    pick,
    spread,
    store,
    where,
)
from analysis.matchers.smo import FLAT, MAX_STEPS_PER_SAMPLE, TOLERANCE

Places = NDArray[np.uintp]


@compiled
def add_errors(
    errors: Ints,
    costs: Floats,
    grams: Floats,
    signs: Floats,
    train: Places,
    test: Places,
    first: int,
) -> None:
    """Add to `errors`, of shape (n_kernels, n_costs), those of as many SVMs as there are lanes.

    The SVMs are counted from `first`: through the kernels, then the rows of `train` and `test`.
    """
    n_kernels, n_train, n_test = len(errors), train.shape[1], test.shape[1]
    inner, outer = np.zeros((n_train, n_train, DOUBLES)), np.zeros((n_test, n_train, DOUBLES))
    own, theirs = np.zeros((n_train, DOUBLES)), np.zeros((n_test, DOUBLES))
    svms = range(first, min(first + DOUBLES, n_kernels * len(train)))
    for lane, svm in enumerate(svms):
        part, kernel = divmod(svm, n_kernels)
        _fill_lane(lane, grams[kernel], signs, train[part], train[part], inner, own)
        _fill_lane(lane, grams[kernel], signs, test[part], train[part], outer, theirs)
    found = _errors_along(costs, inner, own, outer, theirs)
    for lane, svm in enumerate(svms):
        for place in range(costs.size):
            errors[svm % n_kernels, place] += found[place, lane]


@inlined
def _fill_lane(
    lane: int,
    gram: Floats,
    signs: Floats,
    rows: Places,
    columns: Places,
    values: Floats,
    classes: Floats,
) -> None:
    for row in range(rows.size):
        classes[row, lane] = signs[rows[row]]
        for column in range(columns.size):
            values[row, column, lane] = gram[rows[row], columns[column]]


@compiled
def _errors_along(
    costs: Floats, gram: Floats, signs: Floats, tests: Floats, truth: Floats
) -> Floats:
    """At each cost, how many of the `tests` (rows of the kernel) are not of their sign in `truth`.

    Each cost starts from the last one's solution, scaled, which is often optimal already.
    """
    errors, scratch = np.empty((costs.size, DOUBLES)), np.empty(signs.shape)
    weights, gaps = np.zeros(signs.shape), signs.copy()
    previous, wrong = costs[0], spread(0.0)
    bounded = wrong == 0
    for place, cost in enumerate(costs):
        if bits(bounded):  # once no weight reaches the cost, a higher cost changes nothing
            for row in range(len(signs)):
                sign, weight = load(signs, (row, 0)), load(weights, (row, 0))
                scaled = where(sign * weight == previous, sign * cost, weight * (cost / previous))
                store(weights, (row, 0), scaled)
                store(gaps, (row, 0), sign - (sign - load(gaps, (row, 0))) * (cost / previous))
            middle = _optimise(gram, signs, cost, weights, gaps, bounded, scratch)
            total = n_free = n_bound = found = spread(0.0)
            for row in range(len(signs)):
                size = load(signs, (row, 0)) * load(weights, (row, 0))
                free = (size > 0) & (size < cost)
                total = where(free, total + load(gaps, (row, 0)), total)
                n_free = where(free, n_free + 1, n_free)
                n_bound = where(size == cost, n_bound + 1, n_bound)
            intercept = where(n_free > 0, total / n_free, middle)
            for row in range(len(truth)):
                decision, sign = intercept, load(truth, (row, 0))
                for column in range(len(signs)):
                    decision = decision + load(tests, (row, column, 0)) * load(weights, (column, 0))
                found = found + greater(where(decision > 0, 0 - sign, sign), 0)
            previous, wrong, bounded = cost, where(bounded, found, wrong), bounded & (n_bound > 0)
        store(errors, (place, 0), wrong)
    return errors


@inlined
def _optimise(
    gram: Floats,
    signs: Floats,
    cost: float,
    weights: Floats,
    gaps: Floats,
    busy: Lanes,
    like_up: Floats,
) -> Lanes:
    """Improve the `busy` lanes in place. The result is the intercept if no weight is free.

    `like_up` is scratch space, for the kernel's values at the sample whose weight rises.
    """
    size, highest, lowest = len(signs), spread(0.0), spread(0.0)
    for _ in range(MAX_STEPS_PER_SAMPLE * size):
        up, highest, lowest = spread(0), spread(-np.inf), spread(np.inf)
        own = top = upper = spread(0.0)
        for row in range(size):
            weight, gap = load(weights, (row, 0)), load(gaps, (row, 0))
            limit = load(signs, (row, 0)) * cost
            rising = where(weight < greater(limit, 0), gap, -np.inf)
            falling = where(weight > lesser(limit, 0), gap, np.inf)
            best = rising > highest
            up, own = where(best, row, up), where(best, load(gram, (row, row, 0)), own)
            top, upper = where(best, greater(limit, 0), top), where(best, weight, upper)
            highest, lowest = greater(rising, highest), lesser(falling, lowest)
        busy = busy & (highest - lowest >= TOLERANCE)
        if not bits(busy):
            break
        down, most, step = spread(0), spread(-1.0), spread(0.0)
        bend = bottom = lower = spread(0.0)
        for row in range(size):
            weight, floor = load(weights, (row, 0)), lesser(load(signs, (row, 0)) * cost, 0)
            slope = highest - load(gaps, (row, 0))
            likeness = pick(gram, row, up)
            store(like_up, (row, 0), likeness)
            curve = greater(own + load(gram, (row, row, 0)) - 2 * likeness, FLAT)
            gain = where(weight > floor, slope * greater(slope, 0 - slope) / curve, -1)
            best = gain > most
            down, most = where(best, row, down), greater(gain, most)
            step, bend = where(best, slope, step), where(best, curve, bend)
            bottom, lower = where(best, floor, bottom), where(best, weight, lower)
        above, below = top - upper, lower - bottom
        step = where(busy, lesser(step / bend, lesser(above, below)), 0)
        upper = where(above - step < FLAT * cost, top, upper + step)
        lower = where(below - step < FLAT * cost, bottom, lower - step)
        for row in range(size):
            weight = where(busy & (up == row), upper, load(weights, (row, 0)))
            store(weights, (row, 0), where(busy & (down == row), lower, weight))
            change = step * (load(like_up, (row, 0)) - pick(gram, row, down))
            store(gaps, (row, 0), load(gaps, (row, 0)) - change)
    middle: Lanes = (highest + lowest) / 2
    return middle
