import numpy as np
import pytest

from analysis import analyze
from analysis.signals.eeg import Eeg
from analysis.signals.events import PAUSE, Event
from analysis.verifiers.coded_response import SFREQ as RATE_HZ
from analysis.verifiers.coded_response import CodedResponse, mean_response
from analysis.verifiers.sampling import Sampling, onsets_of
from tests.support.coded import TIMES_S, code, responding, response, write_coded
from tests.support.studies import (
    CHANNELS,
    SFREQ,
    distinct,
    lifelike,
    noise,
    omit_page,
    read_table,
    two_runs_each,
    write_study,
)

CODE = Sampling(events=("rise", "fall"))


def figures_of(study, out, **options):
    return analyze(study, out, verifiers=["coded-response"], **options)["verifiers"][
        "coded-response"
    ]


def onsets_in(events, seconds):
    eeg = Eeg(noise(1, seconds=seconds), SFREQ, CHANNELS, events=tuple(events))
    return onsets_of(CodedResponse().probes(eeg, CODE).events)


def test_the_learned_response_is_the_planted_one():
    events = tuple(code(1, seconds=200))
    eeg = Eeg(responding(1, events, seconds=200), SFREQ, CHANNELS, events=events)
    learned = mean_response(CodedResponse().features(eeg, CODE).values)
    times_s = np.arange(learned.shape[1]) / RATE_HZ
    planted = [[np.interp(times_s, TIMES_S, row) for row in kind] for kind in response(1).values()]
    planted = 1e6 * np.swapaxes(planted, 1, 2)
    assert np.corrcoef(learned.ravel(), planted.ravel())[0, 1] > 0.9
    assert learned.std() == pytest.approx(planted.std(), rel=0.25)


def test_probes_fill_the_trials_and_not_the_rests():
    events = [one for one in code(2, seconds=30) if one.onset % 10.1 < 8.1]
    assert onsets_in(events, 30) == pytest.approx([0, 4, 10.1, 14.1, 20.2, 24.2], abs=0.15)


def test_a_clip_as_long_as_a_probe_is_one():
    late = code(3, seconds=4)[3:]
    assert onsets_in(late, 4).tolist() == [0]
    assert not onsets_in(late, 3.9).size
    assert not onsets_in([], 8).size
    assert not onsets_in([*late, Event(1, 1, PAUSE)], 4).size


def test_the_report_gives_both_answers(tmp_path):
    figures = figures_of(write_coded(tmp_path / "study", 4), tmp_path / "out")
    assert figures["eer"] < 0.1
    assert figures["liveness"]["living_passed"] > 0.95
    assert figures["liveness"]["replays_passed"] < 0.02
    assert figures["control"]["without"] == "wrong markers"
    assert figures["control"]["eer_without"] == pytest.approx(0.5, abs=0.15)
    lengths = read_table(tmp_path / "out/tables/coded-lengths.csv")
    refused = [float(row["Living probes refused"]) for row in lengths]
    assert [row["Probe length (s)"] for row in lengths] == ["1.0", "2.0", "4.0", "8.0"]
    assert refused == sorted(refused, reverse=True)
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "Is the EEG locked to these stimuli?" in page
    assert "These markers repeat" not in page
    assert (tmp_path / "out/figures/coded-responses.svg").exists()


def test_people_who_do_not_respond_give_chance_for_both_answers(tmp_path, mocker):
    """Their ongoing EEG differs, which `default` would go by."""
    omit_page(mocker)

    def ongoing(person, events, run, seconds):
        return distinct(person, run, seconds=seconds)

    study = write_coded(tmp_path / "study", 6, ongoing)
    figures = figures_of(study, tmp_path / "out", window=1, brief=True)
    assert figures["eer"] == pytest.approx(0.5, abs=0.07)
    assert figures["liveness"]["living_passed"] < 0.02
    assert figures["liveness"]["replays_passed"] < 0.01


def test_regular_markers_are_said_to_stop_no_replay(tmp_path):
    study = write_study(tmp_path / "study", two_runs_each(3, lifelike))
    liveness = figures_of(study, tmp_path / "out", brief=True)["liveness"]
    assert (liveness["living_passed"], liveness["replays_passed"]) == (1, None)
    assert "These markers repeat" in (tmp_path / "out/report.html").read_text("utf-8")


def test_without_markers_it_says_what_to_record(tmp_path, mocker):
    omit_page(mocker)
    study = write_study(tmp_path / "study", two_runs_each(2), markers=())
    assert "Record coded-flicker" in figures_of(study, tmp_path / "out", window=4)["skipped"]
