"""Finding the same EEG under two names, even if one copy was trimmed, rescaled or converted."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.signal import detrend

from analysis.computing.arrays import Floats
from analysis.computing.parallel import in_parallel
from analysis.features.spectra import in_band
from analysis.inspection.landmarks import Landmarks, Suspicion, suspect_copies
from analysis.progress import Progress
from analysis.signals.eeg import FLAT_VOLTS
from analysis.study.reader import Recording

# One is enough, since a copy may have been filtered, or rounded where it has little power.
_BANDS_HZ = ((2, 10), (10, 30))
_IN_PHASE = 0.9


def find_duplicates(
    recordings: Sequence[Recording], landmarks: Sequence[Landmarks], progress: Progress
) -> list[tuple[Recording, Recording]]:
    """Landmarks propose a pair, and its samples decide."""
    suspicions = suspect_copies(landmarks)
    pairs = [(recordings[one.first], recordings[one.second]) for one in suspicions]
    jobs = [partial(_confirm, *pair, one) for pair, one in zip(pairs, suspicions, strict=True)]
    confirmed = in_parallel(jobs, "Comparing recordings", progress)
    return [pair for pair, same in zip(pairs, confirmed, strict=True) if same]


def same_eeg(first: Floats, second: Floats, sfreq: float) -> bool:
    """Whether most channels are in phase at nearly every frequency of a band.

    A correlation would not do: hum or a rhythm can bring it to 1, from a few frequencies alone.
    """
    live = np.minimum(first.std(axis=1), second.std(axis=1)) >= FLAT_VOLTS
    if not live.any():
        return False
    spectra = np.fft.rfft(detrend([first[live], second[live]]) * np.hanning(first.shape[1]))
    hz = np.asarray(np.fft.rfftfreq(first.shape[1], 1 / sfreq), np.float64)
    # Differences between channels are the same under any reference.
    for ours, theirs in (spectra, np.diff(spectra, axis=1))[: live.sum()]:
        agreement = np.cos(np.angle(ours) - np.angle(theirs))
        for band_hz in _BANDS_HZ:
            if np.median(np.abs(agreement[:, in_band(hz, *band_hz)].mean(axis=1))) > _IN_PHASE:
                return True
    return False


def _confirm(first: Recording, second: Recording, where: Suspicion) -> bool:
    ours = first.load(where.first_start_s, where.first_start_s + where.seconds)
    theirs = second.load(where.second_start_s, where.second_start_s + where.seconds)
    if shared := [name for name in ours.ch_names if name in theirs.ch_names]:
        ours, theirs = ours.pick(shared), theirs.pick(shared)
    rows, size = np.minimum(ours.volts.shape, theirs.volts.shape)
    return same_eeg(ours.volts[:rows, :size], theirs.volts[:rows, :size], ours.sfreq)
