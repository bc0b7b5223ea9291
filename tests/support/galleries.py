"""Fixtures: an enrolled study, and copies of it and of its gallery that a test may change."""

import json
import shutil
import zipfile

import pytest

from analysis import enroll
from analysis.gallery.fitted import LAYOUT
from analysis.gallery.store import read_gallery
from tests.support.folders import FIXTURES
from tests.support.monitoring import enrol_by_code
from tests.support.studies import ALL_STIMULI, lifelike, two_runs_each, write_study


def check_stored_matcher(path):
    """It scores as a new fit does, and its classes keep what their layout has frozen."""
    gallery, kept = read_gallery(path), {}
    values, subject = gallery.enrolment.values, gallery.enrolment.subject
    expected = gallery.verifier.matcher().fit(values, subject).decision_function(values)
    assert gallery.stored.decision_function(values) == pytest.approx(expected, abs=1e-9)

    def note(part):
        return kept.update({k: sorted(v) for k, v in part.items() if k[0].isupper()}) or part

    with zipfile.ZipFile(path) as archive:
        json.loads(archive.read("matcher.json"), object_hook=note)
    frozen = json.loads((FIXTURES / f"matcher-layout-{LAYOUT}.json").read_text("utf-8"))
    assert kept == {name: frozen.get(name) for name in kept}, (
        "Raise LAYOUT, and freeze the new one."
    )


@pytest.fixture(scope="session")
def enrolled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("enrolled")
    write_study(folder / "study", two_runs_each(6, lifelike), ALL_STIMULI)
    enroll(folder / "study", folder / "gallery", run=1)
    return folder


@pytest.fixture
def study(enrolled, tmp_path):
    return shutil.copytree(enrolled / "study", tmp_path / "study")


@pytest.fixture
def gallery(enrolled, tmp_path):
    return shutil.copy(enrolled / "gallery", tmp_path / "gallery")


@pytest.fixture(scope="session")
def coded_gallery(tmp_path_factory):
    return enrol_by_code(tmp_path_factory.mktemp("coded"), "abcd", trials=4)
