import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rig.timing.clockfit import fit_lower_edge, fit_round_trips

DEVICE_S = np.arange(0, 120, 1 / 32)


@given(st.floats(0, 1e6), st.floats(-300, 300), st.floats(0.001, 0.02), st.integers(0, 999))
def test_late_packets_do_not_move_the_fit(offset_s, drift_ppm, mean_delay_s, seed):
    true_s = offset_s + DEVICE_S * (1 + drift_ppm * 1e-6)
    delay_s = np.random.default_rng(seed).exponential(mean_delay_s, DEVICE_S.size)
    delay_s[2000:2500] += 0.05  # the host is busy for a while
    fit = fit_lower_edge(DEVICE_S, true_s + delay_s)
    assert np.abs(fit.to_host(DEVICE_S) - true_s).max() < mean_delay_s / 100
    assert np.abs(fit.to_device(true_s) - DEVICE_S).max() < mean_delay_s / 100


@given(st.floats(1e-4, 0.01), st.floats(1e-4, 0.01), st.integers(0, 999))
def test_round_trips_enclose_the_truth_however_lopsided(there_s, back_s, seed):
    true_s = 5000 + DEVICE_S * 1.004
    jitter_s = np.random.default_rng(seed).exponential(0.001, (2, DEVICE_S.size))
    fit = fit_round_trips(true_s - there_s - jitter_s[0], DEVICE_S, true_s + back_s + jitter_s[1])
    assert (np.abs(fit.to_host(DEVICE_S) - true_s) <= fit.error_s(DEVICE_S)).all()
    assert fit.errors_s.max() < (there_s + back_s) / 2 + 1e-4


def test_it_follows_a_resonator_that_warms_up():
    device_s = np.arange(0, 3600, 0.1)
    true_s = device_s + 100e-6 * 600 * np.exp(-device_s / 600)  # 100 ppm off at first
    delay_s = np.random.default_rng(0).exponential(0.001, device_s.size)
    fit = fit_lower_edge(device_s, true_s + delay_s)
    assert np.abs(fit.to_host(device_s) - true_s).max() < 0.0001


def test_a_break_lets_the_clock_jump():
    true_s = DEVICE_S + 0.3 * (DEVICE_S >= 50)
    delay_s = np.random.default_rng(0).exponential(0.003, DEVICE_S.size)
    fit = fit_lower_edge(DEVICE_S, true_s + delay_s, breaks_s=[50])
    assert np.abs(fit.to_device(true_s) - DEVICE_S).max() < 0.0001


def test_too_few_packets_give_a_wide_bound():
    fit = fit_lower_edge(np.array([0.0, 0.5]), np.array([10.01, 10.5]))
    assert (fit.to_host(0), fit.error_s(0)) == (10, 0.25)
