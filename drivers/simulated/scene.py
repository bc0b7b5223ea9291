"""What a learner can make happen to the simulated person, while the EEG runs."""

from dataclasses import dataclass

import numpy as np

from drivers.arrays import Floats
from drivers.simulated.person import MAINS_HZ
from drivers.simulated.traits import ELECTRODES, spread

DEAD, HUMMING, LOOSE = "T7", "F4", "P8"

_ALPHA_VOLTS = 14e-6 * spread(np.array([0.0, -0.95]), 0.55)
_ALPHA_HZ = np.array([9.4, 10.0, 10.3])  # they beat, as real α waxes and wanes


@dataclass
class Scene:
    """Any thread may change it."""

    eyes_closed: bool = False
    bad_electrodes: bool = False
    unplugged: bool = False

    def acted_on(self, volts: Floats, times_s: Floats, rng: np.random.Generator) -> Floats:
        if self.eyes_closed:
            alpha = np.sin(2 * np.pi * np.outer(_ALPHA_HZ, times_s)).sum(axis=0)
            volts = volts + np.outer(_ALPHA_VOLTS, alpha)
        if self.bad_electrodes:
            row = list(ELECTRODES).index
            volts[row(DEAD)] = 0
            volts[row(HUMMING)] += 60e-6 * np.sin(2 * np.pi * MAINS_HZ * times_s)
            volts[row(LOOSE)] += rng.normal(0, 200e-6, times_s.size)
        return volts
