"""Whether a window's flips wait for the monitor, and at what rate."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from drivers.clock import Clock, HostClock

_MAX_HZ = 600.0
_TOLERANCE = 0.1


def locked_rate_hz(flip: Callable[[], object], clock: Clock | None = None) -> float | None:
    """Measure the refresh rate, or return None if flips do not wait for vsync.

    Without vsync, a pause of half a frame lengthens that frame.
    Frames with and without the pause alternate, so a change in the host's load touches both.
    """
    clock = clock or HostClock()

    def intervals_s(pauses_s: list[float]) -> NDArray[np.float64]:
        times_s = [clock.now()]
        for pause_s in pauses_s:
            clock.sleep_until(clock.now() + pause_s)
            flip()
            times_s.append(clock.now())
        return np.diff(times_s)

    # A new window's first frames are irregular.
    frame_s = float(np.median(intervals_s([0.0] * 60)[30:]))
    if frame_s < 1 / _MAX_HZ:
        return None
    mixed_s = intervals_s([0.0, frame_s / 2] * 40)
    plain_s, paused_s = np.median(mixed_s.reshape(-1, 2), axis=0)
    if max(abs(plain_s / frame_s - 1), abs(paused_s / plain_s - 1)) > _TOLERANCE:
        return None
    return float(np.round(mixed_s / frame_s).sum() / mixed_s.sum())
