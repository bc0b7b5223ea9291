"""On noise, every verifier is at chance under every split, however the EEG is cleaned."""

from itertools import product
from typing import get_args

import numpy as np
import pytest

from analysis import analyze
from analysis.evaluation.dividing.splits import SPLITS
from analysis.evaluation.scoring.rates import Rate
from analysis.exhibits.kinds import Optimistic, Section
from analysis.signals.events import Event
from analysis.verifiers.catalog import VERIFIERS
from analysis.verifiers.papers import CARDS
from analysis.verifiers.published.correlation_svm import Artifacts, Filter
from tests.analysis.shortcuts import headline
from tests.support.studies import (
    distinct,
    every,
    noise,
    omit_page,
    only_headlines,
    two_runs_each,
    write_study,
)

# Short probes give enough of them to tell 50% from 40%.
SETTINGS = {"average": 1, "cycles": 1, "epochs": 20, "networks": 3}
CHANCE = pytest.approx(0.5, abs=0.1)
CLEANINGS = [
    *({"filter": a, "artifacts": b} for a, b in product(get_args(Filter), get_args(Artifacts))),
    {"artifacts_per": "run"},
    {"centre": True, "artifacts": "B1"},
]

every_split = pytest.mark.parametrize("split", [split for split in SPLITS if split != "auto"])


@pytest.fixture(autouse=True)
def _no_page(mocker):
    omit_page(mocker)


def two_sessions(folder, n_people, n_channels):
    runs = {
        (p, session, 1): noise(p, session, seconds=24, n_channels=n_channels)
        for p, session in product(range(n_people), (1, 2))
    }
    return write_study(folder, runs, [every(1, "joker")])


@pytest.fixture(scope="module")
def few_channels(tmp_path_factory):
    return two_sessions(tmp_path_factory.mktemp("few"), 4, 2)


@pytest.fixture(scope="module")
def headset(tmp_path_factory):
    """With many channels, components that are fitted on a whole run give that run away."""
    return two_sessions(tmp_path_factory.mktemp("headset"), 4, 7)


@every_split
@pytest.mark.parametrize("name", VERIFIERS)
def test_every_verifier_under_every_split(few_channels, name, split):
    settings = SETTINGS | {"window": 1}
    assert headline(few_channels, name, settings, split=split, events=["joker"]) == CHANCE


@every_split
@pytest.mark.parametrize("cleaning", CLEANINGS, ids=lambda one: "-".join(map(str, one.values())))
def test_every_cleaning_of_the_cards_paper(headset, cleaning, split):
    assert headline(headset, "correlation-svm", cleaning, split=split) == CHANCE


@pytest.mark.parametrize("reference", ["average", "Cz"])
@pytest.mark.parametrize("name", ["default", "spectrum-euclid", "correlation-svm", "vep-lda"])
def test_every_reference(headset, name, reference):
    options = {"split": "published", "events": ["joker"], "reference": reference}
    assert headline(headset, name, SETTINGS | {"window": 1}, **options) == CHANCE


def cards(study, out, **options):
    options = {"verifiers": ["correlation-svm"], "split": "published", "brief": True} | options
    return analyze(study, out, **options)["verifiers"]["correlation-svm"]


def test_the_papers_way_is_shown_only_as_optimistic_with_its_cause(headset, tmp_path, mocker):
    only_headlines(mocker)
    figures = cards(headset, tmp_path, window=2, brief=False)
    assert figures["eer"] == CHANCE
    assert figures["optimistic"]["eer"] < 0.2
    assert figures["optimistic"]["eer_leak_free"] == pytest.approx(figures["eer"])
    assert "B2 fitted on each whole run" in figures["optimistic"]["how"]


def test_the_leak_does_not_displace_the_best_of_a_sweep(few_channels, tmp_path, mocker):
    best = Optimistic(Rate(0.3, 10), Rate(0.5, 10), "the best of 2")
    sections = {CARDS: Section(optimistic={"correlation-svm": best})}
    mocker.patch("analysis.pipeline.make_sections", return_value=sections)
    optimistic = cards(few_channels, tmp_path, window=4, brief=False)["optimistic"]
    assert optimistic["how"] == best.how
    assert "whole run" in optimistic["leak"]["how"]


def test_overlapping_responses_do_not_both_train_and_test(tmp_path):
    def rapid(length_s):
        return [Event(n / 16, 0.0, "reversal") for n in range(16 * length_s)]

    runs = {(p, 1, 1): noise(p, seconds=20) for p in range(6)}
    study = write_study(tmp_path / "study", runs, [rapid])
    options = {"verifiers": ["vep-lda"], "settings": {"average": 1}, "brief": True}
    figures = analyze(study, tmp_path / "out", split="published", **options)["verifiers"]["vep-lda"]
    assert figures["n_genuine_probes"] == 6 * 20 / 0.5
    assert figures["eer"] == CHANCE


def shuffled(folder, runs):
    options = {"window": 8, "permutations": 19, "settings": {"artifacts": "B1"}}
    return cards(write_study(folder / "study", runs), folder / "out", **options)


def test_shuffling_under_a_papers_sampling_takes_no_recording_for_a_person(tmp_path):
    """Every run is unlike every other, and nothing ties a person's two together."""
    found = [
        shuffled(
            tmp_path / str(n), two_runs_each(6, lambda p, r, n=n: distinct(99 * n + 2 * p + r))
        )
        for n in range(3)
    ]
    assert np.mean([one["eer"] for one in found]) < 0.35
    assert np.mean([one["chance"]["eer"] - one["eer"] for one in found]) == pytest.approx(
        0, abs=0.1
    )
    assert np.median([one["chance"]["p_value"] for one in found]) > 0.2


def test_shuffling_under_a_papers_sampling_finds_people(tmp_path):
    assert shuffled(tmp_path, two_runs_each(6))["chance"]["p_value"] == 0.05


def test_one_recording_each_cannot_be_told_from_its_owner(tmp_path):
    figures = shuffled(tmp_path, {(p, 1, 1): distinct(p) for p in range(6)})
    assert "shuffling only renames people" in str(figures["notes"])
    assert figures["chance"]["eer"] < 0.35
