"""The same EEG under two names is found, and nothing else is."""

import numpy as np
import pytest

from analysis import Progress, StudyError, analyze, enroll
from analysis.inspection.duplicates import same_eeg
from analysis.inspection.survey import survey
from analysis.recordings import read_study
from tests.analysis.inspection.monotonous import KINDS, monotonous
from tests.support.simulation import Heard
from tests.support.studies import two_runs_each, write_study

every_kind = pytest.mark.parametrize("kind", KINDS)


def pairs_in(study):
    found = survey(read_study(study), [], [], Progress()).duplicates
    return {(first.id.subject, second.id.subject) for first, second in found}


@every_kind
def test_every_copy_is_found_and_no_other_pair(tmp_path, kind):
    sfreq = KINDS[kind][1]
    originals = [monotonous(kind, n, seconds=40) for n in range(12)]
    before, after = (monotonous(kind, n, seconds=10) for n in (20, 21))
    copies = [
        1.7 * originals[0][:, 1001:],
        np.round(originals[1][:, 333:-777] / 0.5e-6) * 0.5e-6 + 4e-3,
        -originals[2][:, 1234:][:, : round(4 * sfreq)],
        originals[3][:, 77:] - originals[3][:, 77:].mean(axis=0),
        originals[4] * [[1], [2], [3], [0.5]],
        np.hstack([before, originals[5][:, 999:][:, : round(8 * sfreq)], after]),
    ]
    runs = {(n, 1, 1): volts for n, volts in enumerate(originals + copies)}
    found = pairs_in(write_study(tmp_path, runs, [], sfreq))
    assert found == {(str(n), str(12 + n)) for n in range(len(copies))}


@pytest.mark.parametrize("kind", ["humming", "rhythmic", "stimulated"])
def test_the_samples_overrule_a_near_perfect_correlation(kind):
    sfreq = KINDS[kind][1]
    first, *others = (monotonous(kind, n) for n in range(5))
    shifted = (np.roll(one, lag, axis=1) for one in others for lag in range(round(sfreq / 10)))
    aligned = max(shifted, key=lambda volts: first[0] @ volts[0])
    assert np.corrcoef(first[-1], aligned[-1])[0, 1] > 0.95
    assert not same_eeg(first, aligned, sfreq)
    assert same_eeg(first, 3 * first, sfreq)


def test_dead_and_very_short_recordings_are_no_copies(tmp_path):
    shapes = [(4, 1280), (4, 1280), (4, 2), (4, 2)]
    runs = {(n, 1, 1): np.full(shape, 4e-3) for n, shape in enumerate(shapes)}
    assert pairs_in(write_study(tmp_path, runs, [])) == set()


def test_the_refusal_can_be_overruled_and_the_report_records_it(tmp_path):
    runs = two_runs_each(3)
    runs[3, 1, 2] = runs[3, 1, 1]
    study, heard = write_study(tmp_path / "study", runs, []), Heard()
    with pytest.raises(StudyError, match="--allow duplicates"):
        enroll(study, tmp_path / "gallery")
    enroll(study, tmp_path / "gallery", allow=["duplicates"], progress=heard)
    results = analyze(study, tmp_path / "out", allow=["duplicates"])
    pair = [f"sub-3_ses-1_task-test_run-{n}" for n in (1, 2)]
    assert (results["allowed"], results["duplicates"]) == (["duplicates"], [pair])
    assert "eer" in results["verifiers"]["default"]
    assert " and ".join(pair) in heard.warnings[0]
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert f"--allow duplicates: {' and '.join(pair)}" in page


def test_an_unknown_allowance_is_refused(eegrig, tmp_path):
    said = eegrig("analyze", tmp_path, "--out=out", "--allow=anything")
    assert (said.code, "--allow takes only duplicates and missed" in said.err) == (2, True)
