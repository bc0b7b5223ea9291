"""Fixtures: an enrolled study, and copies of it and of its gallery that a test may change."""

import shutil

import pytest

from analysis import enroll
from tests.support.monitoring import enrol_by_code
from tests.support.studies import ALL_STIMULI, lifelike, two_runs_each, write_study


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
