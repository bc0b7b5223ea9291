"""Each electrode's signal quality."""

from dataclasses import dataclass

import numpy as np

from analysis.computing.arrays import Floats
from analysis.features.spectra import welch
from analysis.signals.eeg import Eeg

# Scalp EEG lies at 5 to 30 µV in 1–45 Hz.
NOISY_VOLTS = 75e-6
HUM_VOLTS = 20e-6


@dataclass(frozen=True)
class Quality:
    ch_names: tuple[str, ...]
    rms_volts: Floats  # in 1–45 Hz, in the median two seconds, so that blinks count little
    flat: list[str]
    noisy: list[str]
    humming: list[str]
    lost_fraction: float

    @property
    def has_faults(self) -> bool:
        return bool(self.flat or self.noisy or self.humming or self.lost_fraction)


def measure_quality(eeg: Eeg) -> Quality:
    size = min(round(2 * eeg.sfreq), eeg.volts.shape[1])
    mains = [eeg.mains_hz] if eeg.mains_hz else [50, 60]
    hz, density = welch(eeg.volts, eeg.sfreq, size, max(45, *mains) + 2, robust=True)

    def rms(low_hz: float, high_hz: float) -> Floats:
        power = density[:, (hz >= low_hz) & (hz <= high_hz)].sum(axis=1) * eeg.sfreq / size
        return np.asarray(np.sqrt(power))

    hum_volts = np.max([rms(mains_hz - 1, mains_hz + 1) for mains_hz in mains], axis=0)
    names, rms_volts = np.array(eeg.ch_names), rms(1, 45)
    return Quality(
        ch_names=eeg.ch_names,
        rms_volts=rms_volts,
        flat=eeg.flat_channels(),
        noisy=names[rms_volts > NOISY_VOLTS].tolist(),
        humming=names[hum_volts > HUM_VOLTS].tolist(),
        lost_fraction=float(eeg.lost().mean()),
    )
