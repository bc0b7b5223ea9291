"""The cards paper's Figure 8, Tables 4 and 5, and its decision rule."""

import numpy as np
import pytest

from analysis.evaluation.scoring.folds import Fold
from analysis.exhibits.cards.open_set import best_matches, open_set_exhibits
from analysis.exhibits.cards.section import over_draws
from analysis.exhibits.cards.thresholds import Case, threshold_exhibits
from analysis.signals.events import Event
from analysis.verifiers.published.correlation_svm import CorrelationSvm
from tests.analysis.exhibits.test_exhibits import column, exhibits_of
from tests.support.studies import noise, read_table, two_runs_each, write_study

CARDS = CorrelationSvm.stimuli[0]
QUICKLY = {"sweep_step": 128, "artifacts": "B1"}


def dealt(cards):
    return [lambda end_s: [Event(2.0 * n, 2.0, cards[n % len(cards)]) for n in range(end_s // 2)]]


def cards_exhibits(folder, runs, cards=CARDS, **options):
    """Without the sweeps of conditions and orders, which take most of the time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("analysis.exhibits.cards.section.conditions", lambda verifier: [verifier])
        patch.setattr("analysis.exhibits.cards.section._orders", lambda *_: [])
        study = write_study(folder / "study", runs, dealt(cards))
        return exhibits_of(study, verifiers=["correlation-svm"], settings=QUICKLY, **options)


def by_hand():
    """a and b are registered, x intrudes, and y takes no part in this fold."""
    probes = [
        ("a", 0.95, 0.05),
        ("a", 0.35, 0.65),  # taken for b
        ("b", 0.25, 0.75),
        ("b", 0.45, 0.55),
        ("b", np.nan, np.nan),  # refused for bad signal
        ("x", 0.85, 0.15),
        ("x", 0.48, 0.52),
        ("y", 0.99, 0.01),
    ]
    subjects, scores = np.array([p[0] for p in probes]), np.array([p[1:] for p in probes])
    fold = Fold(("x",), np.array(["a", "b"]), np.arange(len(probes)), subjects, scores)
    return Case("a", "A2–B2–C2", 1, [fold], 5)


def test_table_4_by_hand():
    _, table = threshold_exhibits([by_hand()])
    frr, far = (column(table, f"(a) A2–B2–C2, 1 card: {rate}") for rate in ("FRR", "FAR"))
    assert frr == pytest.approx(np.array([1, 1, 1, 2, 2, 3, 3, 4, 4]) / 5)
    assert far == pytest.approx(np.array([4, 3, 3, 3, 2, 1, 1, 1, 0]) / 4)


def test_the_rule_without_a_claim_by_hand():
    table, curves = open_set_exhibits([by_hand()])
    [lines] = curves.panels.values()
    at = {p: [np.interp(p, line.x, line.y) for line in lines] for p in (20, 53, 60, 70, 90)}
    # The FAR, the FRR, and registrants accepted as another.
    assert at[20] == pytest.approx([100, 40, 20])
    assert at[53] == pytest.approx([50, 40, 20])
    assert at[60] == pytest.approx([50, 60, 20])
    assert at[70] == pytest.approx([50, 60, 0])
    assert at[90] == pytest.approx([0, 80, 0])
    assert column(table, "EER with no claim") == pytest.approx([0.5])
    assert column(table, "Own ratio is the highest") == pytest.approx([0.6])


def test_refused_intruders_do_not_make_up_for_wrong_names():
    scores = np.array([[0.1, 0.9], [0.9, 0.1], [np.nan, np.nan]])
    fold = Fold(("x",), np.array(["a", "b"]), np.arange(3), np.array(["a", "b", "x"]), scores)
    assert best_matches([fold]).eer == 1


@pytest.mark.parametrize("n_registrants", [2, 4, 20])
def test_guessing_without_a_claim_has_the_eer_that_the_caption_gives(n_registrants):
    rng, names = np.random.default_rng(0), np.arange(n_registrants + 1).astype(str)
    scores = rng.dirichlet(np.ones(n_registrants), 20_000)
    fold = Fold((names[-1],), names[:-1], np.arange(20_000), rng.choice(names, 20_000), scores)
    table, _ = open_set_exhibits([Case("a", "", 1, [fold], 20_000)])
    chance = n_registrants / (n_registrants + 1)
    assert column(table, "EER with no claim") == pytest.approx([chance], abs=0.015)
    assert f"about {chance:.0%}" in table.caption


@pytest.mark.parametrize("split", ["auto", "published"])
def test_noise_gives_chance_in_every_panel(tmp_path, split):
    runs = two_runs_each(6, lambda *seed: noise(*seed, seconds=80))
    table = cards_exhibits(tmp_path, runs, split=split).tables["cards-open-set"]
    assert column(table, "EER with a claim") == pytest.approx([0.5] * 4, abs=0.12)
    assert column(table, "EER with no claim") == pytest.approx([0.81] * 4, abs=0.12)


def test_people_who_differ_are_found_and_better_with_five_cards(tmp_path):
    def mixed(person, run):
        mixing = np.eye(4) + np.random.default_rng(person).normal(0, 0.2, (4, 4))
        return mixing @ noise(person, run, seconds=80)

    found = cards_exhibits(tmp_path, two_runs_each(6, mixed))
    assert list(found.charts["cards-threshold"].panels) == [
        "(a) A2–B1–C1, 1 card",
        "(b) A2–B1–C1, 5 cards",
        "(c) A1–B1–C1, 1 card",
        "(d) A1–B1–C1, 5 cards",
    ]
    table = found.tables["cards-open-set"]
    a, b, c, d = column(table, "EER with no claim")
    assert b < a < 0.6
    assert d < c < 0.6
    assert min(column(table, "Own ratio is the highest")[1::2]) > 0.9
    assert column(table, "EER with a claim")[0] == pytest.approx(found.figures["eer"])

    scores = read_table(found.out / "scores.csv")
    far, frr = found.charts["cards-threshold"].panels["(a) A2–B1–C1, 1 card"]
    for line, attempt, wrong in ((far, "unknown", np.greater_equal), (frr, "genuine", np.less)):
        percents = [100 * float(row["score"]) for row in scores if row["attempt"] == attempt]
        assert line.y == pytest.approx([100 * wrong(percents, x).mean() for x in line.x])
    assert "--split published" in found.absent["cards-registrants"]


def test_the_unfiltered_panels_see_offsets_and_the_headline_does_not(tmp_path):
    def offset(person, run):
        return noise(person, run) + np.random.default_rng(person).normal(0, 30e-6, (4, 1))

    table = cards_exhibits(tmp_path, two_runs_each(6, offset)).tables["cards-open-set"]
    a, _, c, _ = column(table, "Own ratio is the highest")
    assert a < 0.4
    assert c > 0.9


def test_two_people_and_two_cards_are_told_what_they_lack(tmp_path):
    found = cards_exhibits(tmp_path, two_runs_each(2), CARDS[:2], split="published")
    assert "Record a third person" in found.absent["cards-open-set"]
    assert "the most is 2" in found.charts["cards-threshold"].caption
    assert found.tables["cards-rejections"].columns[1] == "(b) A2–B1–C1, 2 cards: FRR"
    assert column(found.tables["cards-registrants"], "Headline")[-2:] == [None, None]


def test_the_spread_of_table_5_by_hand():
    headline, raw = np.full((3, 10), 0.1), np.full((3, 10), 0.3)
    headline[:, -1], raw[:, -1] = [0.04, 0.05, 0.09], 0.1
    rows = {
        name: [getattr(cell, "value", cell) for cell in cells]
        for name, *cells in over_draws(headline, raw, 100)
    }
    assert rows["Mean FRR at 90%"] == pytest.approx([0.1, 0.3, 20])
    assert rows["Mean EER"] == pytest.approx([0.06, 0.1, 4])
    assert (rows["Lowest EER"][0], rows["Highest EER"][0]) == (0.04, 0.09)
    assert rows["Variance of the EER (points²)"][:2] == pytest.approx([14 / 3, 0], abs=0.001)
    assert rows["SD of the EER (points)"][:2] == pytest.approx([(14 / 3) ** 0.5, 0], abs=0.001)
