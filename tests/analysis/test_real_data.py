"""Public recordings that nobody here made."""

import edfio
import mne_bids
import numpy as np
import pytest

from analysis import StudyError, analyze, enroll, import_file, import_manifest, verify
from analysis.inspection import evoked
from analysis.recordings import read_study
from tests.support.studies import bids_errors, noise, read_table, write_edf

pytestmark = pytest.mark.real_data


@pytest.fixture(scope="module")
def studies(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    for name in ("epoc-pictures", "picture-erp", "motor-imagery"):
        import_manifest(data / name / "manifest.csv", folder / name)
    return folder


def test_default_on_epoc_pictures(studies, tmp_path):
    results = analyze(studies / "epoc-pictures", tmp_path, verifiers=["default"], window=4)
    figures = results["verifiers"]["default"]
    assert (figures["split"], figures["attackers"]) == ("run", "unknown")
    assert (figures["n_enrolled"], len(figures["channels"])) == (20, 14)
    assert 0 < figures["eer"] < 0.07
    assert not results["simulated"]


@pytest.mark.parametrize("name", ["epoc-pictures", "picture-erp", "motor-imagery"])
def test_an_import_is_valid_bids_and_reads_back(data, studies, name):
    assert bids_errors(studies / name) == []
    row = read_table(data / name / "manifest.csv")[0]
    source = edfio.read_edf(data / name / row.pop("file"), header_encoding="latin-1")
    path = mne_bids.BIDSPath(root=studies / name, datatype="eeg", **row)
    raw = mne_bids.read_raw_bids(path, verbose="error")
    signals = {signal.label.strip(".").lower(): signal.data for signal in source.signals}
    expected = np.array([signals[channel.lower()] for channel in raw.ch_names])
    np.testing.assert_allclose(raw.get_data(units="uV"), expected, rtol=2e-7, atol=1e-6)
    marks = [(mark.onset, mark.text) for mark in source.annotations]
    if name == "motor-imagery":  # PhysioNet fills the last record with zeros
        first_zero = np.flatnonzero(expected.any(axis=0))[-1] + 1
        marks.append((first_zero / raw.info["sfreq"], "BAD_padding"))
    assert list(raw.annotations.description) == [text for _, text in marks]
    assert raw.annotations.onset == pytest.approx([onset_s for onset_s, _ in marks], abs=1e-6)


def test_a_gallery_of_real_people_takes_no_noise_for_one_of_them(data, studies, tmp_path):
    enroll(studies / "epoc-pictures", gallery := tmp_path / "gallery", run=1)
    own = data / "epoc-pictures/sub2_P1.edf"
    decisions = [verify(own, gallery=gallery, claim=claim).decision for claim in ("02", "03")]
    assert decisions == ["accept", "reject"]
    names = read_study(studies / "epoc-pictures")[0].ch_names
    for scale in (0.2, 1, 6):
        file = write_edf(tmp_path / "noise.edf", scale * noise(0, n_channels=14), names)
        assert "unlike" in verify(file, gallery=gallery, claim="04").reason


def test_the_picture_response_dips_at_172_ms(studies):
    responses = [
        response.volts
        for recording in read_study(studies / "picture-erp")
        for response in evoked.mean_responses(recording.load(), ["first"]).values()
    ]
    assert evoked.TIMES_S[np.mean(responses, axis=0).argmin()] == pytest.approx(0.172, abs=0.008)


def test_a_motion_export_is_refused(data, tmp_path):
    [motion] = (data / "vendor-files").rglob("*.edf")
    with pytest.raises(StudyError, match="motion export"):
        import_file(motion, tmp_path, subject="01", task="rest")
