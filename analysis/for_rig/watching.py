"""Showing EEG as it arrives, in the way that the report will."""

from analysis.inspection.evoked import TIMES_S, choose_sites, single_trials
from analysis.signals.montage import from_above, placed

__all__ = ["TIMES_S", "choose_sites", "from_above", "placed", "single_trials"]
