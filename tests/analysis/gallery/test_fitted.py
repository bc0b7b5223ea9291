"""The fitted matcher in a gallery's file."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from analysis import StudyError, enroll, forget, verify
from analysis.gallery.store import read_gallery
from analysis.matchers.covariances.cosines import InSpan
from analysis.progress import COMPILING
from analysis.study.recording import Recording
from tests.support.folders import FIXTURES
from tests.support.galleries import check_stored_matcher
from tests.support.studies import ALL_STIMULI, lifelike, noise, write_study


def members(gallery):
    with zipfile.ZipFile(gallery) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def with_outline(gallery, **changes):
    found = members(gallery)
    found["matcher.json"] = json.dumps(json.loads(found["matcher.json"]) | changes)
    with zipfile.ZipFile(gallery, "w") as archive:
        for name, content in found.items():
            archive.writestr(name, content)
    return gallery


def a_run(study):
    return next(study.glob("sub-1/*/eeg/*run-2_eeg.vhdr"))


@pytest.mark.parametrize("name", ["default", "spectrum-svm", "bilinear-ar-nn", "cap"])
def test_forgetting_leaves_the_bytes_of_a_gallery_that_never_held_them(tmp_path, mocker, name):
    if is_cap := name == "cap":
        mocker.patch("analysis.matchers.covariances.matcher.suits_span", return_value=True)
    for people in ("1234", "134"):
        runs = {(p, 1, 1): lifelike(int(p), 1) for p in people}
        runs["3", 1, 1][0, :512] += 100 * noise(0)[0, :512]
        study = write_study(tmp_path / f"study{people}", runs, ALL_STIMULI)
        enroll(study, tmp_path / people, verifier="default" if is_cap else name)
    forget("2", gallery=tmp_path / "1234")
    after, never = members(tmp_path / "1234"), members(tmp_path / "134")
    assert "matcher.json" in after
    assert [member for member in after if after[member] != never[member]] == ["span.npy"]
    if is_cap:
        space = read_gallery(tmp_path / "1234").stored.space_
        assert isinstance(space, InSpan)
        assert space.samples_.patched.size
        check_stored_matcher(tmp_path / "1234")


@pytest.mark.parametrize("name", ["gallery", "gallery-cards"])
def test_forgetting_brings_an_old_gallery_to_todays_format(tmp_path, name):
    before = read_gallery(gallery := shutil.copy(FIXTURES / "format-1" / name, tmp_path / name))
    forget("c", gallery=gallery)
    after, rest = read_gallery(gallery), before.enrolment[before.enrolment.subject != "c"]
    assert (before.stored, after.description.format) == (None, 2)
    assert after.verifier.parameters() == before.verifier.parameters()
    expected = before.verifier.matcher().fit(rest.values, rest.subject)
    scores = after.stored.decision_function(after.enrolment.values)
    assert scores == pytest.approx(expected.decision_function(rest.values))


def test_a_matcher_of_another_layout_is_fitted_anew(enrolled, gallery):
    file = a_run(enrolled / "study")
    expected = verify(file, gallery=gallery, claim="1").score
    with_outline(gallery, layout=0, matcher=None)
    assert verify(file, gallery=gallery, claim="1").score == pytest.approx(expected)


@pytest.mark.parametrize("matcher", [{"Path": {}}, {"GridSvm": {"classes_": {"text": ["9"]}}}])
def test_a_matcher_that_is_not_this_gallerys_is_damage(gallery, matcher):
    with pytest.raises(StudyError, match="damaged"):
        read_gallery(with_outline(gallery, matcher=matcher))


def test_a_gallery_that_could_not_be_read_is_not_written(study, tmp_path, mocker):
    mocker.patch("analysis.gallery.store.MAX_BYTES", 1000)
    with pytest.raises(StudyError, match="the limit"):
        enroll(study, tmp_path / "new", run=1)
    assert [path.name for path in tmp_path.iterdir()] == ["study"]


def test_a_matcher_that_would_not_fit_keeps_nobody_from_being_forgotten(gallery, mocker):
    features = sum(
        len(content) for name, content in members(gallery).items() if "match" not in name
    )
    whole = gallery.stat().st_size
    read = read_gallery(gallery)
    mocker.patch("analysis.gallery.forgetting.read_gallery", return_value=read)
    mocker.patch("analysis.gallery.store.MAX_BYTES", features)
    forget("2", gallery=gallery)
    after = read_gallery(gallery)
    assert (after.stored, "2" in after.people, features < whole) == (None, False, True)
    assert after.matcher.classes_.tolist() == after.people


def test_a_matcher_of_other_settings_is_not_used(gallery):
    assert read_gallery(gallery).stored
    assert not read_gallery(with_outline(gallery, parameters={"window": 2.0})).stored


def test_after_warming_up_a_probe_loads_nothing(enrolled, tmp_path):
    enroll(enrolled / "study", tmp_path / "gallery", verifier="spectrum-svm", run=1)
    script = """
import sys, pathlib
from analysis.gallery.claim import Claim
from analysis.recordings import find_recording
claim, eeg = Claim(pathlib.Path(sys.argv[1]), "1"), find_recording(pathlib.Path(sys.argv[2])).load()
claim.warm_up()
before = set(sys.modules)
print(claim.scores(eeg)[1].size > 0, set(sys.modules) - before)
"""
    command = [sys.executable, "-c", script, tmp_path / "gallery", a_run(enrolled / "study")]
    assert subprocess.check_output(command, text=True).split() == ["True", "set()"]


def test_enrolment_reads_a_run_once_to_inspect_it_and_once_to_measure_it(study, tmp_path, mocker):
    load = mocker.spy(Recording, "load")
    enroll(study, tmp_path / "new", run=1)
    _, counts = np.unique([str(call.args[0].id) for call in load.mock_calls], return_counts=True)
    assert counts.tolist() == [2] * 6


def test_verifying_with_default_imports_no_slow_library(enrolled):
    script = "import sys, analysis; analysis.verify(sys.argv[1], gallery=sys.argv[2], claim='1')"
    command = [sys.executable, "-c", f"{script}; print(*sys.modules)", a_run(enrolled / "study")]
    loaded = set(subprocess.check_output([*command, enrolled / "gallery"], text=True).split())
    assert "analysis.matchers.covariances.matcher" in loaded
    assert not loaded & {"h5py", "matplotlib", "numba", "pandas", "scipy.signal", "sklearn"}


def test_verifying_on_a_new_computer_says_that_it_compiles(enrolled, tmp_path):
    enroll(enrolled / "study", gallery := tmp_path / "gallery", verifier="permen-band-svm", run=1)
    script = """
import sys, analysis
class Printing(analysis.Progress):
    def announce(self, stage):
        print(stage)
analysis.verify(sys.argv[1], gallery=sys.argv[2], claim="1", progress=Printing())
"""
    command = [sys.executable, "-c", script, a_run(enrolled / "study"), gallery]
    new = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    first, second = (subprocess.check_output(command, env=new, text=True) for _ in range(2))
    assert (set(first.splitlines()), second) == ({COMPILING}, "")
