"""Music for the simulated rig."""

import numpy as np

from drivers.simulated.traits import seeded
from drivers.sound.interface import Samples

_NOTE_S = 0.25
_NOTES_IN_A_PHRASE = 16


def compose(owner: str | None, seconds: float, rate: int) -> Samples:
    """A repeated phrase of plucked notes, whose attacks reach far into the ultrasound."""
    rng = seeded("piece", owner)
    times_s = np.arange(round(_NOTE_S * rate)) / rate
    notes = []
    for hz in 220 * 2 ** (rng.integers(0, 24, _NOTES_IN_A_PHRASE) / 12):
        tone = sum(np.sin(2 * np.pi * n * hz * times_s) / n for n in range(1, 6))
        attack = 0.25 * rng.normal(size=times_s.size) * np.exp(-times_s / 0.05)
        notes.append(0.2 * (tone * np.exp(-times_s / 0.08) + attack))
    return np.resize(np.concatenate(notes).astype(np.float32), round(seconds * rate))
