from dataclasses import dataclass
from itertools import count
from pathlib import Path

import mne
import numpy as np
import pytest

from analysis import import_file
from analysis.recordings import read_study
from tests.support.simulation import Heard
from tests.support.studies import events_of


@dataclass
class Imported:
    """A run as MNE reads it from the study."""

    study: Path
    names: list
    sfreq: float
    microvolts: np.ndarray
    rows: list
    notes: str

    @property
    def marks(self):
        """Each event's sample and name."""
        return [(round(float(row["onset"]) * self.sfreq), row["trial_type"]) for row in self.rows]

    def spans(self, name):
        """The first sample and the length of each event of that name."""
        rows = [row for row in self.rows if row["trial_type"] == name]
        return [tuple(round(float(r[k]) * self.sfreq) for k in ("onset", "duration")) for r in rows]

    @property
    def recording(self):
        return read_study(self.study)[0]


@pytest.fixture
def heard():
    return Heard()


@pytest.fixture
def imported(tmp_path):
    """Imports a file into a study of its own."""
    numbers = count()

    def run(file, **options):
        study, heard = tmp_path / f"study{next(numbers)}", Heard()
        [header] = import_file(file, study, subject="01", task="t", progress=heard, **options)
        raw = mne.io.read_raw(header, verbose="error")
        rows = events_of(header) if any(header.parent.glob("*_events.tsv")) else []
        sfreq = round(raw.info["sfreq"], 6)
        return Imported(
            study, raw.ch_names, sfreq, raw.get_data() * 1e6, rows, " ".join(heard.warnings)
        )

    return run


@pytest.fixture
def read(tmp_path, imported):
    def run(content, **options):
        file = tmp_path / "a.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return imported(file, **options)

    return run
