"""Finding a recording that the study has already, under another header or in another format."""

from pathlib import Path

import numpy as np

from analysis.computing.arrays import Floats
from analysis.study.names import RunId

_OPENING_VALUES = 256
_COMPARED_VALUES = 2**18
_FEWEST_VALUES = 64
# A share of the median step between samples. Converting the format changes far less.
_MARGIN_STEPS = 0.2
# Mains hum makes steps large and alike, so the margin also has this fixed ceiling.
_MARGIN_MICROVOLTS = 0.5


class Copies:
    """Finds duplicates by comparing how runs begin, so a truncated copy is found too."""

    def __init__(self) -> None:
        self._openings: list[tuple[RunId, Path, Floats]] = []

    def add(self, run: RunId, samples: Path) -> None:
        """Remember how a run begins. `samples` is its .eeg file."""
        if samples.is_file():
            self._openings.append((run, samples, _values(samples, _OPENING_VALUES)))

    def original_of(self, samples: Path, n_channels: int) -> RunId | None:
        values = _values(samples, _COMPARED_VALUES)
        for run, other, opening in self._openings:
            size = min(values.size, opening.size)
            if size < _FEWEST_VALUES or _apart(values[:size], opening[:size]) > _MARGIN_MICROVOLTS:
                continue
            theirs = _values(other, values.size)
            ours = values[: theirs.size]
            # Flat recordings are all alike, and have no steps.
            steps = np.abs(ours[n_channels:] - ours[:-n_channels])
            if steps.size and _apart(ours, theirs) < min(
                _MARGIN_STEPS * np.median(steps), _MARGIN_MICROVOLTS
            ):
                return run
        return None


def _apart(one: Floats, other: Floats) -> float:
    return float(np.abs(one - other).mean())


def _values(samples: Path, most: int) -> Floats:
    return np.fromfile(samples, "<f4", most).astype(np.float64)
