from itertools import count

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.clock import VirtualClock
from drivers.display.vsync import locked_rate_hz


@given(st.floats(50, 360), st.integers(0, 999))
def test_a_monitors_rate_is_found_through_jitter_and_drops(refresh_hz, seed):
    clock, rng = VirtualClock(), np.random.default_rng(seed)

    def flip():
        frame = np.floor(clock.now() * refresh_hz) + 1 + (rng.random() < 0.03)
        clock.sleep_until(frame / refresh_hz + rng.uniform(1e-6, 1e-4))

    assert locked_rate_hz(flip, clock) == pytest.approx(refresh_hz, rel=0.001)


@given(st.floats(0.0005, 0.02), st.floats(0.3, 3), st.integers(0, 140))
def test_a_change_of_load_is_not_taken_for_vsync(drawing_s, factor, changes_at):
    clock, flips = VirtualClock(), count()

    def flip():
        clock.sleep_until(clock.now() + drawing_s * factor ** (next(flips) >= changes_at))

    assert locked_rate_hz(flip, clock) is None
