"""One run of a study."""

import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import numpy as np

from analysis.errors import StudyError
from analysis.signals.eeg import Eeg
from analysis.signals.events import Event, with_gaps_as_joins
from analysis.study import sidecar
from analysis.study.names import RunId

RESTORE = "Restore the run from a backup, or move its files out of the study."
# MNE's readers change its log level and the warning filters, which all threads share.
ONE_READER = threading.Lock()

_COPIES_AT_WORK = 12


@dataclass(frozen=True, eq=False)
class Recording:
    """One run. Its samples stay on disk until `load`."""

    id: RunId
    header: Path
    samples_file: Path
    sfreq: float
    seconds: float
    ch_names: tuple[str, ...]
    events: tuple[Event, ...]
    mains_hz: float | None
    unreferenced: bool
    provenance: sidecar.Provenance
    raw: Any = field(default=None, kw_only=True, repr=False)  # MNE's, as opening takes long

    def load(self, start_s: float = 0.0, stop_s: float | None = None) -> Eeg:
        first, last = self.sample_range(start_s, stop_s)
        try:
            volts = self.raw.get_data(list(self.ch_names), first, last)
        except (OSError, ValueError, RuntimeError) as error:
            raise StudyError(f"{self.header} cannot be read ({error}). {RESTORE}") from error
        if not np.isfinite(volts).all():
            raise StudyError(f"{self.header} holds NaN or infinite samples. {RESTORE}")
        events = self.events
        if self.provenance.origin == "imported":
            events = with_gaps_as_joins(events)
        return Eeg(volts, self.sfreq, self.ch_names, first / self.sfreq, events, self.mains_hz)

    @property
    def n_values(self) -> float:
        return self.seconds * self.sfreq * len(self.ch_names)

    @property
    def working_bytes(self) -> float:
        """About the most memory that filtering or inspecting it takes."""
        return 8 * _COPIES_AT_WORK * self.n_values

    def sample_range(self, start_s: float, stop_s: float | None) -> tuple[int, int]:
        stop_s = self.seconds if stop_s is None else stop_s
        return round(start_s * self.sfreq), round(stop_s * self.sfreq)


def open_raw(header: Path) -> Any:
    try:
        with ONE_READER:  # events.tsv has the events, and MNE is slow to parse their copy
            return mne.io.read_raw_brainvision(
                header, overrides={"marker_fname": False}, verbose="error"
            )
    except Exception as error:  # MNE raises many kinds for a damaged file
        raise StudyError(f"{header} cannot be read ({error}). {RESTORE}") from error
