"""Working out a display's refresh rate, latency and gamma from its measurements."""

import numpy as np
from scipy.optimize import least_squares

from calibration.errors import MeasurementError
from calibration.profile import ASSUMED_GAMMA, Delay, Profile
from calibration.result import Plot, Result
from drivers.arrays import Floats

CONTRASTS = (5, 10)  # percent, as in the invisible flash

_GAMMA_RANGE = (1.0, 4.0)
_MAX_MISFIT = 0.02  # of white


def describe_frames(flips_s: Floats, refresh_hz: float, vsync: bool) -> Result:
    intervals_s = np.diff(flips_s)
    frames = np.maximum(1, np.round(intervals_s * refresh_hz))
    true_hz, dropped = float(frames.sum() / intervals_s.sum()), int((frames - 1).sum())
    rate = f"{true_hz:.3f} Hz" if vsync else f"not measured; a timer gave {true_hz:.1f} Hz"
    notes = ["There is no vsync, so frames tear. Switch it on in the graphics driver."] * (
        not vsync
    )
    if dropped > 0.005 * frames.sum():
        notes.append("Frames are dropped often. Close other programs, and use the full screen.")
    series = {"": (np.arange(intervals_s.size), intervals_s * 1000)}
    return Result(
        figures={
            "vsync": vsync,
            "refresh_hz": true_hz if vsync else None,
            "frames": int(frames.sum()),
            "dropped_frames": dropped,
        },
        summary=[f"Refresh rate: {rate}. Dropped: {dropped} of {frames.sum():.0f} frames."],
        notes=notes,
        plots=[
            Plot(
                title="Time between flips",
                x_label="Flip",
                y_label="ms",
                series=series,
                style="dots",
            )
        ],
    )


def describe_pulses(latencies_s: Floats, errors_s: Floats, flashes_s: Floats) -> Result:
    """Summarise the latency. `errors_s` bound the sensor's error; `flashes_s` are durations."""
    latency_s, jitter_ms = float(np.median(latencies_s)), float(latencies_s.std() * 1000)
    error_s = float(np.percentile(np.abs(latencies_s - latency_s) + errors_s, 99))
    flash_ms = float(np.median(flashes_s) * 1000) if flashes_s.size else None
    flash = "not seen" if flash_ms is None else f"{flash_ms:.2f} ms"
    series = {"": (np.arange(latencies_s.size), latencies_s * 1000)}
    return Result(
        {"display_latency": Delay(seconds=latency_s, error_s=error_s)},
        {"latency_ms": latency_s * 1000, "jitter_ms": jitter_ms, "flash_ms": flash_ms},
        [
            f"From flip to light: {latency_s * 1000:.2f} ms, with a jitter of {jitter_ms:.2f} ms.",
            f"A flash of one frame: {flash}.",
        ],
        ["The photodiode sees no flash of one frame. The panel may be too slow."]
        * (flash_ms is None),
        [
            Plot(
                title="From flip to light",
                x_label="Pulse",
                y_label="ms",
                series=series,
                style="dots",
            )
        ],
    )


def fit_gamma(greys: Floats, luminances: Floats) -> Result:
    """Fit the display's gamma to greys from 0 to 255 and their luminances, in any unit."""
    order = np.argsort(greys)
    greys, shares = greys[order], luminances[order] / luminances[order][-1]

    def model(black: float, white: float, gamma: float, at: Floats) -> Floats:
        return np.asarray(black + (white - black) * (at / 255) ** gamma)

    fit = least_squares(lambda p: model(p[0], p[1], p[2], greys) - shares, [0, 1, ASSUMED_GAMMA])
    black, white, gamma = fit.x
    if not _GAMMA_RANGE[0] - 0.05 <= gamma <= _GAMMA_RANGE[1] or np.abs(fit.fun).max() > 0.15:
        raise MeasurementError(
            "The luminances do not fit a gamma curve. Check their order, and that the sensor is "
            "linear and not saturated."
        )
    nearest, smooth = {}, np.linspace(0, 255, 100)
    for percent in CONTRASTS:
        grey = Profile(gamma=gamma).pixel_value(1 - percent / 100)
        true = 1 - float(model(black, white, gamma, np.array(grey))) / white
        nearest[str(percent)] = {"grey": grey, "percent": 100 * true}
    contrasts = (f"{one['percent']:.2f}% for {asked}%" for asked, one in nearest.items())
    series = {"measured": (greys, shares), "fitted": (smooth, model(black, white, gamma, smooth))}
    return Result(
        {"gamma": float(gamma)},
        {"gamma": float(gamma), "nearest_contrasts": nearest},
        [f"Gamma: {gamma:.2f}. The nearest contrasts are {' and '.join(contrasts)}."],
        ["The gamma curve fits poorly. Switch off the monitor's dynamic contrast."]
        * bool(np.abs(fit.fun).max() > _MAX_MISFIT),
        [Plot(title="Luminance", x_label="Grey", y_label="Share of white", series=series)],
    )
