"""Judging EEG as it arrives, and reading a recording to replay it."""

from analysis.importing.formats.catalog import open_samples, reader_of
from analysis.importing.request import Hints
from analysis.inspection.quality import measure_quality
from analysis.signals.eeg import MAX_LOST_FRACTION, Eeg

__all__ = ["MAX_LOST_FRACTION", "Eeg", "Hints", "measure_quality", "open_samples", "reader_of"]
