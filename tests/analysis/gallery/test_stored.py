"""Galleries that an earlier eegrig wrote. Their scores must not change: never make them anew."""

import pytest

from analysis import verify
from analysis.gallery.store import read_gallery
from tests.support.folders import FIXTURES

FIXTURES = FIXTURES
RUN = FIXTURES / "format-1/study/sub-a/ses-1/eeg/sub-a_ses-1_task-checkerboard_run-1_eeg.vhdr"


@pytest.mark.parametrize(
    ("file", "version", "reference", "artifacts_per", "scores"),
    [
        ("format-1/gallery-cards", 1, None, "run", (0.2615, 0.0173)),
        ("format-2/gallery", 2, "C3,C4", "trial", (0.2693, 0.0130)),
    ],
)
def test_it_gives_the_scores_that_it_gave(file, version, reference, artifacts_per, scores):
    gallery = read_gallery(FIXTURES / file)
    assert (gallery.description.format, gallery.description.reference) == (version, reference)
    assert gallery.verifier.artifacts_per == artifacts_per
    own, other = (verify(RUN, gallery=FIXTURES / file, claim=claim) for claim in "ab")
    assert (own.decision, other.decision) == ("accept", "reject")
    assert (own.score, other.score) == pytest.approx(scores, abs=0.005)
