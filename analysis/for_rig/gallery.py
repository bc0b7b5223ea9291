"""Scoring live EEG against a gallery."""

from analysis.gallery import levels, looks, replay_check
from analysis.gallery.claim import Claim
from analysis.verifiers import catalog  # noqa: F401  (imported mid-run, it would drop frames)
from analysis.verifiers.sampling import onsets_of

__all__ = ["Claim", "levels", "looks", "onsets_of", "replay_check"]
