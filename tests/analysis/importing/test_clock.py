"""Losses are found in timestamps that were taken when packets arrived."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.importing.decoding import clock

SFREQ = 250
seeds, packets = st.integers(0, 10_000), st.sampled_from([1, 12, 120])


def arrivals(places, packet, seed):
    """A packet's samples all get its arrival time. One packet stalls, and holds up the next."""
    delays_s = np.random.default_rng(seed).exponential(0.004, places[-1] // packet + 1)
    delays_s[len(delays_s) // 4] = 0.8
    due_s = (np.arange(len(delays_s)) + 1) * packet / SFREQ
    return 1.7e9 + np.maximum.accumulate(due_s + delays_s)[places // packet]


def pauses(stamps_s, places, turn=None):
    return clock.find_breaks(stamps_s, places, turn).pauses


@given(packets, seeds)
def test_late_packets_are_no_loss(packet, seed):
    places = np.arange(12_000)
    stamps_s = arrivals(places, packet, seed)
    assert clock.usual_rate(clock.measure_rate(stamps_s, places)) == SFREQ
    assert pauses(stamps_s, places) == {}


@given(packets, seeds, st.integers(1, 20))
def test_lost_packets_are_found_and_measured(packet, seed, n_lost):
    places = np.r_[0:7200, 7200 + 120 * n_lost : 15_000]
    found = pauses(arrivals(places, packet, seed), np.arange(places.size))
    assert found == {7200: pytest.approx(120 * n_lost, abs=3)}


@given(st.sampled_from([1, 2]), st.integers(1, 100), st.integers(0, 3), seeds)
def test_a_counter_tells_the_samples_and_the_clock_its_whole_turns(step, n_lost, n_turns, seed):
    places = np.r_[0:7200, 7200 + n_lost + n_turns * 256 // step : 15_000]
    counted, turn = clock.read_counter(places * step % 256.0)
    for at, more in pauses(arrivals(places, 12, seed), counted, turn).items():
        counted[at:] += more
    assert counted.tolist() == places.tolist()
