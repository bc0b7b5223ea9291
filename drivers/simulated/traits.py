"""What makes one simulated person differ from another, and one session from the next."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Seen from above: x to the right, y to the nose, 1 at the level of the ears.
ELECTRODES = {
    "Fp1": (-0.31, 0.95), "Fp2": (0.31, 0.95),
    "F3": (-0.41, 0.52), "Fz": (0.0, 0.5), "F4": (0.41, 0.52),
    "T7": (-1.0, 0.0), "C3": (-0.5, 0.0), "Cz": (0.0, 0.0), "C4": (0.5, 0.0), "T8": (1.0, 0.0),
    "P7": (-0.81, -0.59), "Pz": (0.0, -0.5), "P8": (0.81, -0.59),
    "O1": (-0.31, -0.95), "Oz": (0.0, -1.0), "O2": (0.31, -0.95),
}  # fmt: skip

_POSITIONS = np.array(list(ELECTRODES.values()))
# A session moves each trait by this fraction of its spread between people.
_SESSION_SHIFT = 0.4
# Of a rise and of a fall in flicker, against a lone change.
_FLICKER_GAINS = np.array([0.45, -0.2])[:, None, None]


@dataclass(frozen=True)
class Traits:
    """One person at one fitting of the headset. There is a source under each electrode."""

    mixing: NDArray[np.float64]  # (n_channels, n_sources)
    slope: float  # power falls as frequency ** -slope
    alpha_hz: float
    alpha_gain: NDArray[np.float64]  # (n_sources,)
    beta_hz: float
    beta_gain: NDArray[np.float64]  # (n_sources,)
    peak_latency_s: NDArray[np.float64]  # N75, P100, N135
    peak_volts: NDArray[np.float64]  # (n_channels, 3)
    sensor_noise_volts: NDArray[np.float64]  # (n_channels,), as are the next two
    hum_volts: NDArray[np.float64]
    offset_volts: NDArray[np.float64]
    listening_hz: NDArray[np.float64]  # an α and a β rhythm that sound brings out
    listening_volts: NDArray[np.float64]  # (n_channels, 2)
    flicker_latency_s: NDArray[np.float64]  # (2, 3): the peaks after a rise, and after a fall
    flicker_volts: NDArray[np.float64]  # (2, n_channels, 3)


def seeded(*names: object) -> np.random.Generator:
    """A generator that depends on the names alone, in any process."""
    return np.random.default_rng(list(hashlib.sha256(repr(names).encode()).digest()))


def spread(centre: NDArray[np.float64], width: float) -> NDArray[np.float64]:
    """How strongly each electrode sees a source at `centre`."""
    return np.asarray(np.exp(-((_POSITIONS - centre) ** 2).sum(axis=1) / (2 * width**2)))


def draw_traits(subject: str, session: str) -> Traits:
    person, fitting = seeded("person", subject), seeded("session", subject, session)

    def trait(sd: float, *shape: int) -> NDArray[np.float64]:
        lasting, passing = person.normal(size=shape), fitting.normal(size=shape)
        return np.asarray(sd * (lasting + _SESSION_SHIFT * passing))

    n = len(ELECTRODES)
    centres = 0.9 * _POSITIONS + trait(0.025, n, 2)
    posterior = spread(np.array([0.0, -0.9]), 0.7)
    visual_cortex = np.array([0.0, -1.0]) + trait(0.09, 3, 2)
    peaks = np.array([-4e-6, 9e-6, -6e-6]) * np.exp(trait(0.3, 3))
    peak_volts = np.column_stack([spread(c, 0.5) for c in visual_cortex]) * peaks
    return Traits(
        mixing=np.column_stack([spread(c, 0.4) for c in centres]) * np.exp(trait(0.08, n)),
        slope=1.3 + float(trait(0.06)),
        alpha_hz=10 + float(trait(0.7)),
        alpha_gain=(0.6 + 2.5 * posterior) * np.exp(trait(0.2) + trait(0.12, n)),
        beta_hz=20 + float(trait(1.5)),
        beta_gain=0.6 * np.exp(trait(0.2, n)),
        peak_latency_s=np.array([0.072, 0.1, 0.138]) + trait(0.003) + trait(0.001, 3),
        peak_volts=peak_volts,
        sensor_noise_volts=2e-6 * np.exp(fitting.normal(0, 0.15, n)),
        hum_volts=2e-6 * np.exp(fitting.normal(0, 0.6, n)),
        offset_volts=fitting.normal(0, 200e-6, n),
        listening_hz=np.array([10.0, 24.0]) + trait(1.0, 2) * [0.8, 4],
        listening_volts=np.outer(0.5 + posterior, [12e-6, 4e-6]) * np.exp(trait(0.3, n, 2)),
        flicker_latency_s=np.array([0.07, 0.1, 0.14]) + trait(0.007, 2, 3),
        flicker_volts=peak_volts * _FLICKER_GAINS * np.exp(trait(0.5, 2, n, 3)),
    )
