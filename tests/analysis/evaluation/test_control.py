"""The control finds the effect of a stimulus if there is one, and only then."""

import numpy as np
import pytest

from analysis.evaluation import experiment
from analysis.evaluation.control import compare
from analysis.evaluation.scoring import folds
from analysis.signals.events import Event
from analysis.verifiers.base import Published
from analysis.verifiers.catalog import VERIFIERS
from tests.analysis.shortcuts import prepared
from tests.support.studies import distinct, lifelike, noise, two_runs_each, write_study

CARDS = VERIFIERS["correlation-svm"].stimuli[0]
SETTINGS = {"average": 2, "cycles": 2, "epochs": 50, "networks": 3, "least_trials": 2, "window": 4}
HALF_S = 40

every_published = pytest.mark.parametrize(
    "name", [name for name, kind in VERIFIERS.items() if issubclass(kind, Published)]
)


def cards_then_rest(length_s):
    """A shorter run has only the cards."""
    shown = [Event(4.0 * n, 4.0, CARDS[n % 5]) for n in range(HALF_S // 4)]
    return shown + [Event(HALF_S, length_s - HALF_S, "rest")] * (length_s >= 2 * HALF_S)


def control(study, name, **settings):
    ready = prepared(study, name, SETTINGS | settings, events=CARDS)
    return compare(ready, ready.verifier)


@pytest.fixture(scope="module")
def no_effect(tmp_path_factory):
    """People differ, but not so much that both sides would be free of errors."""

    def person(*seed):
        return lifelike(*seed, seconds=2 * HALF_S) + 0.7 * noise(*seed, 2, seconds=2 * HALF_S)

    return write_study(tmp_path_factory.mktemp("none"), two_runs_each(6, person), [cards_then_rest])


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    runs = two_runs_each(8, lambda *seed: np.hstack([lifelike(*seed), noise(*seed, 2)]))
    return write_study(tmp_path_factory.mktemp("planted"), runs, [cards_then_rest])


@every_published
def test_markers_that_change_nothing_give_an_interval_around_zero(no_effect, name):
    low, high = control(no_effect, name).interval
    assert low < 0 < high


@every_published
def test_a_planted_effect_is_found(planted, name):
    assert control(planted, name).interval[1] < 0


def test_both_sides_fit_the_same_models_on_as_many_trials(tmp_path, mocker):
    spy = mocker.spy(folds, "fit")
    runs = two_runs_each(4, lambda *seed: distinct(*seed, seconds=3 * HALF_S))
    control(write_study(tmp_path, runs, [cards_then_rest]), "correlation-svm", artifacts="B1")
    sizes = [
        {card: np.diff(model.edges_).tolist() for card, model in matcher.models_.items()}
        for matcher in spy.spy_return_list
    ]
    assert sizes == [{card: [2, 2, 2] for card in range(5)}] * 8


def test_both_sides_enrol_from_as_many_runs(tmp_path, mocker):
    spy = mocker.spy(experiment, "run_fold")
    runs = {
        (p, 1, run): distinct(p, run, seconds=120 if run in (1, 4) else 41)
        for p in range(3)
        for run in (1, 2, 3, 4)
    }
    control(write_study(tmp_path, runs, [cards_then_rest]), "spectrum-euclid")
    sides = [call.args[1] for call in spy.call_args_list]
    assert [np.unique(side.span[side.enrols]).size for side in sides] == [3] * 6


def test_neither_side_is_tested_across_days_unless_the_other_is(tmp_path):
    """Cards were shown on two days, whose EEG is unalike, and rest only on the first."""
    runs = {(p, 1, run): lifelike(p, run, seconds=80) for p in range(1, 7) for run in (1, 2)}
    runs |= {(p, 2, run): lifelike(p + 50, run, seconds=41) for p in range(1, 7) for run in (1, 2)}
    found = control(write_study(tmp_path, runs, [cards_then_rest]), "spectrum-euclid")
    assert (found.split, found.difference) == ("run", pytest.approx(0, abs=0.05))
