"""What enrolment promises against what the probes meet, and markers too rare for a model."""

import numpy as np
import pytest

from analysis import analyze
from analysis.matchers.pairwise import POOLED
from analysis.signals.events import Event
from tests.analysis.shortcuts import headline, prepared
from tests.support.studies import (
    distinct,
    every,
    noise,
    omit_page,
    read_table,
    two_runs_each,
    write_study,
)

CARDS = ("heart_ace", "club_ace", "heart_jack", "club_jack", "joker")


def figures_of(folder, runs, name, **options):
    study = write_study(folder / "study", runs, [every(1, "joker")])
    return analyze(study, folder / "out", verifiers=[name], brief=True, **options)["verifiers"][
        name
    ]


def test_artifact_removal_does_not_make_a_promise_that_the_next_run_breaks(tmp_path, mocker):
    """Fitted on a whole run of noise, it promises few errors, and then refuses nearly all."""
    omit_page(mocker)
    runs = two_runs_each(6, lambda *seed: noise(*seed, seconds=20, n_channels=7))
    ours, papers = (
        figures_of(tmp_path / per, runs, "correlation-svm", settings={"artifacts_per": per})
        for per in ("trial", "run")
    )
    assert ours["frr"] == pytest.approx(ours["frr_promised"], abs=0.15)
    assert papers["frr"] > papers["frr_promised"] + 0.3
    assert "than enrolment promises" in str(papers["notes"])


def test_a_promise_that_another_day_breaks_is_shown_beside_what_was_met(tmp_path):
    runs = two_runs_each(6, lambda p, run: distinct(p + 50 * run))
    figures = figures_of(tmp_path, runs, "default")
    assert figures["frr_promised"] < 0.25 < 0.6 < figures["frr"]
    [row] = read_table(tmp_path / "out/tables/verifiers.csv")
    assert float(row["frr_promised"]) == figures["frr_promised"]
    table = (tmp_path / "out/report.html").read_text("utf-8").split('id="thresholds"')[1]
    cells = f"<td>{figures['frr_promised']:.0%}</td><td><strong>{figures['frr']:.0%}</strong>"
    assert cells in table.split("</table>")[0]


@pytest.mark.parametrize(("n_people", "warned"), [(9, True), (10, False)])
def test_a_promise_from_few_people_comes_with_a_warning(tmp_path, mocker, n_people, warned):
    omit_page(mocker)
    runs = {(p, 1, 1): noise(p, seconds=10) for p in range(n_people)}
    notes = figures_of(tmp_path, runs, "spectrum-euclid", window=1)["notes"]
    assert ("far above those promised" in str(notes)) == warned


@pytest.mark.parametrize(("n_people", "promises"), [(2, True), (3, False), (4, True)])
def test_no_far_is_promised_for_strangers_unless_one_was_held_out(
    tmp_path, mocker, n_people, promises
):
    omit_page(mocker)
    figures = figures_of(tmp_path, two_runs_each(n_people), "spectrum-euclid", window=1)
    assert (figures["far_promised"] is not None, figures["frr_promised"] >= 0) == (promises, True)


def dealt(names):
    return [lambda length_s: [Event(2.0 * n, 2.0, one) for n, one in enumerate(names)]]


def test_only_markers_that_are_rare_are_pooled_and_it_is_said(tmp_path):
    study = write_study(tmp_path, two_runs_each(3), dealt(["joker"] * 17 + ["club_ace"] * 3))
    ready = prepared(study, "correlation-svm", {"artifacts": "B1"})
    samples = ready.collect(ready.verifier.features)
    enrolment = samples[samples.enrols]
    models = ready.verifier.matcher().fit(enrolment.values, enrolment.subject).models_
    sizes = {card: np.diff(model.edges_).tolist() for card, model in models.items()}
    assert sizes == {CARDS.index("joker"): [17] * 3, POOLED: [20] * 3}
    assert "fewer than 10 trials of club_ace:" in str(ready.notes)


def test_pooling_spares_rare_markers_from_starving(tmp_path):
    study = write_study(tmp_path, two_runs_each(8), dealt(CARDS * 2))
    pooled, starved = (
        headline(study, "correlation-svm", {"artifacts": "B1", "least_trials": least})
        for least in (10, 1)
    )
    assert pooled < starved - 0.03
