"""The report says what `default` measures, and in which band it tells people apart."""

import numpy as np
import pytest

from analysis import analyze
from analysis.report.wording import one_line
from analysis.signals import filters
from tests.support.studies import SFREQ, noise, omit_page, read_table, two_runs_each, write_study


def differing_in(low_hz, high_hz):
    def person(number, run):
        mixing = np.random.default_rng(number).normal(0, 1.5, (4, 4))
        own = filters.butterworth(noise(number, run, 1), SFREQ, low_hz, high_hz, order=8)
        return noise(number, run) + mixing @ own

    return two_runs_each(8, person)


def default_on(folder, runs):
    study = write_study(folder / "study", runs)
    return analyze(study, folder / "out", verifiers=["default"])["verifiers"]["default"]


def test_people_who_differ_only_as_muscles_would_are_at_chance_below_30_hz(tmp_path):
    figures = default_on(tmp_path, differing_in(53, 57))
    eers = {band: one["eer"] for band, one in figures["bands"].items()}
    assert max(figures["eer"], eers.pop("52-58")) < 0.2
    assert list(eers.values()) == pytest.approx([0.5] * 7, abs=0.1)

    low = f"{eers['1-30']:.0%}"
    answer = (tmp_path / "out/report.html").read_text("utf-8").split("</div>")[0]
    assert "ignores the stimulus" in answer
    assert f"From 1–30 Hz alone, the EER is <strong>{low}" in answer
    assert f"1-30 Hz alone gives {low}" in one_line("default", figures, simulated=False)
    assert float(read_table(tmp_path / "out/tables/bands.csv")[-1]["eer"]) == eers["1-30"]


def test_people_who_differ_in_alpha_are_found_there(tmp_path, mocker):
    omit_page(mocker)
    bands = default_on(tmp_path, differing_in(9.5, 11.5))["bands"]
    assert [band for band, one in bands.items() if one["eer"] < 0.35] == ["8-13", "1-30"]
