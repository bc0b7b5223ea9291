"""The contract that every verifier keeps."""

import joblib
import pytest

from analysis import analyze
from analysis.evaluation.scoring import folds
from analysis.signals.eeg import Eeg
from analysis.verifiers.catalog import VERIFIERS
from analysis.verifiers.sampling import Sampling
from tests.support.studies import (
    ALL_STIMULI,
    CHANNELS,
    SFREQ,
    every,
    lifelike,
    noise,
    omit_page,
    two_runs_each,
    write_study,
)

every_verifier = pytest.mark.parametrize("name", VERIFIERS)

# Short averages give enough probes to tell 50% from 40%.
SETTINGS = {"average": 4, "cycles": 3}


@pytest.fixture(scope="module")
def evaluate(tmp_path_factory, module_mocker):
    """Gives each verifier's figures, and a digest of each matcher that it fitted."""
    omit_page(module_mocker)
    fit = folds.fit

    def run(runs):
        folder, fitted = tmp_path_factory.mktemp("contract"), {name: [] for name in VERIFIERS}

        def noted(verifier, *examples):
            matcher = fit(verifier, *examples)
            fitted[verifier.name].append(joblib.hash(matcher))
            return matcher

        module_mocker.patch.object(folds, "fit", noted)
        study = write_study(folder / "study", runs, ALL_STIMULI)
        return analyze(study, folder / "out", settings=SETTINGS, brief=True)["verifiers"], fitted

    return run


@pytest.fixture(scope="module")
def people(evaluate):
    return evaluate(two_runs_each(5, lifelike))


@pytest.fixture(scope="module")
def people_with_other_probes(evaluate):
    return evaluate(two_runs_each(5, lambda p, run: lifelike(p, 1) if run == 1 else noise(p, 9)))


@pytest.fixture(scope="module")
def nobody(evaluate):
    return evaluate(two_runs_each(8, lambda p, run: noise(p, run, seconds=40 if run == 1 else 120)))


@every_verifier
def test_it_separates_simulated_people(people, name):
    figures = people[0][name]
    assert figures["eer_known"] < 0.2
    assert figures["eer"] < 0.35
    assert figures["identification"]["rank1"] > 0.6


@every_verifier
def test_it_is_at_chance_on_noise(nobody, name):
    figures = nobody[0][name]
    assert figures["eer"] == pytest.approx(0.5, abs=0.07)
    assert figures["eer_interval"][0] < 0.5 < figures["eer_interval"][1]


@pytest.fixture(scope="module")
def enough_people(evaluate):
    return evaluate(two_runs_each(12, lifelike))


@every_verifier
def test_it_meets_what_enrolment_promised_if_nothing_changes(enough_people, name):
    figures = enough_people[0][name]
    for rate in ("far", "frr"):
        assert figures[rate] < figures[f"{rate}_promised"] + 0.15


@every_verifier
def test_enrolment_from_noise_promises_no_more_than_is_met(nobody, name):
    """A leak inside enrolment would promise few errors here."""
    figures = nobody[0][name]
    for rate in ("far", "frr"):
        assert figures[rate] < figures[f"{rate}_promised"] + 0.15


@every_verifier
def test_nothing_fitted_changes_when_the_probes_do(people, people_with_other_probes, name):
    (figures, fitted), (changed, refitted) = people, people_with_other_probes
    assert len(set(fitted[name])) >= 5
    assert refitted[name] == fitted[name]
    for chosen in ("thresholds", "parameters", "channels", "left_out"):
        assert changed[name][chosen] == figures[name][chosen]
    assert changed[name]["eer"] != figures[name]["eer"]


@every_verifier
def test_an_offset_changes_no_feature(name):
    verifier = VERIFIERS[name]()
    if name == "bilinear-ar-nn":
        verifier = verifier.changed(channels="O1,O2")
    events = tuple(every(1, "reversal")(65))
    sampling = Sampling(events=("reversal",) * (name == "coded-response"))
    plain, raised = (
        verifier.features(Eeg(lifelike(1, seconds=65) + dc, SFREQ, CHANNELS, 0, events), sampling)
        for dc in (0, 4.2e-3)
    )
    assert plain.usable.all()
    assert len(plain.values) >= 2
    assert raised.values == pytest.approx(plain.values, rel=1e-3, abs=1e-3)
