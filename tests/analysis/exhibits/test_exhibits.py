"""The ultrasound, invisible-flash and motor-imagery exhibits, where their answers are known."""

from dataclasses import replace
from html import escape
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter, welch

import rig
from analysis import analyze
from analysis.evaluation.scoring.folds import Fold
from analysis.exhibits.flash.networks import matching_rates
from analysis.exhibits.kinds import Absent, Table
from analysis.exhibits.ultrasound.sounds import sound_exhibits
from analysis.recordings import read_study
from analysis.report.files import write_report
from analysis.signals.events import Event
from tests.support.studies import SFREQ, every, lifelike, noise, two_runs_each, write_study


def exhibits_of(study, **options):
    """One verifier's exhibits as data. Nothing is drawn, since that takes most of the time."""
    seen, out = [], study.parent / "out"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "analysis.report.files.render_page", lambda found, _: seen.append(found) or ""
        )
        patch.setattr("analysis.report.files.draw_figures", lambda _: {})
        [figures] = analyze(study, out, **options)["verifiers"].values()
    [section] = seen[0].sections.values()
    return SimpleNamespace(
        out=out,
        findings=seen[0],
        figures=figures,
        tables={one.name: one for one in section.exhibits if isinstance(one, Table)},
        absent={one.name: one.caption for one in section.exhibits if isinstance(one, Absent)},
        charts={one.name: one for one in section.exhibits if hasattr(one, "panels")},
    )


def column(table, heading):
    cells = (row[list(table.columns).index(heading)] for row in table.rows)
    return [getattr(cell, "value", cell) for cell in cells]


def test_the_sound_at_the_ear_has_each_pieces_own_ultrasound(tmp_path):
    (tmp_path / "music").mkdir()
    rng, times_s = np.random.default_rng(0), np.arange(3 * 96_000) / 96_000
    hz = np.fft.rfftfreq(times_s.size, 1 / 96_000)
    for owner, khz, strength in (("a", 27, 1.0), ("b", 33, 1.0), ("common", 27, 0.1)):
        gain = (hz > 200) * (hz < 4000) + strength * (np.abs(hz - 1000 * khz - 500) < 400)
        piece = np.fft.irfft(gain * np.fft.rfft(rng.normal(0, 0.2, times_s.size)))
        soundfile.write(tmp_path / f"music/{owner}.wav", piece, 96_000, "PCM_24")
    settings = {"music": tmp_path / "music", "duration": 2, "lead_in": 1, "silence": 1}
    where = {"rig": "simulated", "study": tmp_path / "study", "subject": "a", "seed": 0}
    rig.record("personal-ultrasound", **where, settings=settings | {"reading": 1})

    spectra, levels = sound_exhibits(read_study(tmp_path / "study"))
    lines = spectra.panels[""]
    peaks_khz = {line.label: line.x[line.y.argmax()] for line in lines}
    assert peaks_khz == {"common": 27.5, "sub-a's piece": 27.5, "sub-b's piece": 33.5}
    common, own, _ = (line.y.max() for line in lines)
    assert own - common == pytest.approx(20, abs=1.5)
    assert [line.y.max() for line in lines] == pytest.approx(column(levels, "dBFS"), abs=1.5)


def heard(*details):
    return [SimpleNamespace(events=[Event(0, 1, "ultrasound", details=one) for one in details])]


def test_presentations_are_averaged_in_power_and_other_text_is_passed_over():
    cells = "-10 -40 -50", "-20 -40", "loud", "nan 1", "1e999"
    [spectra] = sound_exhibits(heard(*({"spectrum_dbfs": cell} for cell in cells)))
    assert spectra.panels[""][0].y == pytest.approx([10 * np.log10(0.055), -40])


def test_a_run_with_levels_but_no_spectrum_keeps_its_table():
    absent, levels = sound_exhibits(heard({"ultrasound_dbfs": "-61.5"}))
    assert isinstance(absent, Absent)
    assert levels.rows == [["ultrasound", 1, None, -61.5]]


def test_the_eegs_spectrum_is_welchs_and_finds_a_planted_rhythm(tmp_path):
    times_s = np.arange(round(40 * SFREQ)) / SFREQ
    runs = two_runs_each(2, noise)
    for volts in runs.values():
        volts[0] += 20e-6 * np.sin(2 * np.pi * 10 * times_s) * (times_s < 20)
    markers = [lambda _: [Event(0.0, 20.0, "personal"), Event(20.0, 20.0, "common")]]
    study = write_study(tmp_path / "study", runs, markers)
    found = exhibits_of(study, verifiers=["spectrum-euclid"])
    (personal, common), (log, _) = found.charts["ultrasound-spectrum"].panels.values()
    played_uv = [1e6 * volts[0, : round(20 * SFREQ)] for volts in runs.values()]
    hz, density = welch(np.array(played_uv), SFREQ, np.hamming(256))
    assert personal.x == pytest.approx(hz[16:80])
    assert personal.y == pytest.approx(density.mean(axis=0)[16:80], rel=0.02)
    assert log.y == pytest.approx(np.log10(personal.y))
    assert (personal.y - common.y).sum() * 0.5 == pytest.approx(20**2 / 2, rel=0.1)
    assert common.y.mean() == pytest.approx(10**2 / (SFREQ / 2), rel=0.05)


def test_the_page_says_why_a_figure_is_absent(tmp_path):
    study = write_study(tmp_path / "study", two_runs_each(2, noise), [every(2, "personal", 2.0)])
    found = exhibits_of(study, verifiers=["spectrum-euclid"])
    assert "microphone_channel" in found.absent["ultrasound-sounds"]
    assert "4 s of EEG" in found.absent["ultrasound-spectrum"]
    (folder := tmp_path / "page").mkdir()
    write_report(folder, replace(found.findings, controls={}))
    page = (folder / "report.html").read_text("utf-8").replace("&#39;", "&#x27;")
    assert all(escape(why) in page for why in found.absent.values())
    assert page.count("<img") == len(list((folder / "figures").iterdir()))


def flash_exhibits(folder, runs, verifier, split="auto", **settings):
    study = write_study(folder / "study", runs, [every(1, "flash")], ch_names=["O1"])
    return exhibits_of(study, verifiers=[verifier], split=split, settings=settings)


def test_time_regions_show_a_burst_where_it_was_planted(tmp_path):
    times_s = np.arange(round(40 * SFREQ)) / SFREQ
    burst = 40e-6 * np.sin(2 * np.pi * 10 * times_s) * np.exp(-(((times_s % 1 - 0.65) / 0.1) ** 2))
    runs = two_runs_each(2, lambda *seed: burst + 0.1 * noise(*seed, n_channels=1))
    found = flash_exhibits(tmp_path, runs, "scalogram-euclid")
    power = {k: 10 ** (db / 10) for k, db in found.charts["flash-time-regions"].panels.items()}
    assert [one.shape for one in power.values()] == [(5, 2**n) for n in range(6)]
    assert np.unravel_index(power["16 regions"].argmax(), (5, 16)) == (10 - 8, int(0.65 * 16))
    for one in power.values():
        assert one.mean(axis=1) == pytest.approx(power["1 region"][:, 0])
    assert "--verifier scalogram-nn" in found.absent["flash-networks"]


def test_matching_rates_by_hand():
    scores = np.array([[0.9, 0.6], [0.4, 0.1], [0.2, 0.7], [np.nan, np.nan], [0.3, 0.8]])
    fold = Fold((), np.array(["a", "b"]), np.arange(5), np.array(list("aabbb")), scores)
    assert [rate.value for rate in matching_rates([fold])] == pytest.approx([7 / 10, 3 / 5])


def test_every_network_learns_noise_by_heart_and_is_at_chance_on_the_probes(tmp_path):
    runs = two_runs_each(4, lambda *seed: noise(*seed, seconds=60, n_channels=1))
    found = flash_exhibits(tmp_path, runs, "scalogram-nn", cycles=2)
    table = found.tables["flash-networks"]
    assert min(column(table, "Right in enrolment")) > 0.9
    assert min(column(table, "Genuine accepted in enrolment")) > 0.9
    assert column(table, "EER") == pytest.approx([0.5] * 7, abs=0.1)
    assert max(column(table, "Genuine probes accepted")) < 0.6
    assert "optimistic" not in found.figures


def test_every_network_finds_people_and_the_headlines_own_is_among_them(tmp_path):
    runs = two_runs_each(2, lambda person, run: lifelike(4 * person, run)[:1])
    found = flash_exhibits(tmp_path, runs, "scalogram-nn", cycles=3, regions=4, hidden="3,3")
    table = found.tables["flash-networks"]
    assert max(column(table, "EER")) < 0.1
    assert min(column(table, "Right on probes")) > 0.9
    drawn = found.charts["flash-network-shapes"].panels
    assert list(drawn) == column(table, "Network")
    assert [len(layer.y) for layer in drawn["8: 20-3-3-1"] if layer.dots] == [20, 3, 3, 1]


def test_the_best_network_is_only_ever_the_optimistic_figure(tmp_path):
    runs = two_runs_each(2, lambda *seed: noise(*seed, n_channels=1))
    found = flash_exhibits(tmp_path, runs, "scalogram-nn", "published", cycles=3, epochs=20)
    table = found.tables["flash-networks"]
    eers = dict(zip(column(table, "Network"), column(table, "EER"), strict=True))
    assert eers["3: 80-10-1"] == pytest.approx(found.figures["eer"])
    assert found.figures["optimistic"]["eer"] == min(eers.values()) < found.figures["eer"]


def imagery_exhibits(folder, runs, markers, **options):
    study = write_study(folder / "study", runs, markers)
    settings = {"channels": "O1,O2", "weight": 0, "trial": 3, "epochs": 100}
    return exhibits_of(study, verifiers=["bilinear-ar-nn"], settings=settings, **options)


def alternating(length_s):
    return [Event(4.0 * n, 4.0, ("foot", "tongue")[n % 2]) for n in range(length_s // 4)]


def confusions(table):
    counts = np.array([column(table, f"As {person}") for person in "123"]).T
    return counts / np.array(column(table, "Samples"))[:, None]


def test_identification_shows_who_is_taken_for_whom_in_which_movement(tmp_path):
    """In the probes of the tongue, the first person has the second's EEG. One trial is flat."""
    times_s = np.arange(round(64 * SFREQ)) / SFREQ

    def rhythm(person, *seed):
        turn = 2 * np.pi * (16 * person - 10) / SFREQ
        return lfilter([1], [1, -1.8 * np.cos(turn), 0.81], noise(person, *seed, seconds=64))

    runs = two_runs_each(3, rhythm)
    runs[1, 1, 2] = np.where((times_s + 0.5) // 4 % 2, rhythm(2, 9), runs[1, 1, 2])
    runs[3, 1, 2][:, (times_s >= 8) & (times_s < 11)] = 0
    table = imagery_exhibits(tmp_path, runs, [alternating]).tables["imagery-identification"]
    assert column(table, "Movement") == ["foot"] * 3 + ["tongue"] * 3
    assert column(table, "Samples") == [8 * 2] * 6
    assert column(table, "Refused") == [0, 0, 2, 0, 0, 0]
    expected = np.eye(3)[[0, 1, 2, 1, 1, 2]]
    expected[2, 2] = 7 / 8
    assert confusions(table) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("split", ["auto", "published"])
def test_noise_is_taken_for_everyone_alike(tmp_path, split):
    runs = two_runs_each(3, lambda *seed: noise(*seed, seconds=96))
    found = imagery_exhibits(tmp_path, runs, [alternating], split=split)
    table = found.tables["imagery-identification"]
    assert column(table, "Samples") == [12 * 2] * 6
    assert confusions(table).sum(axis=1) == pytest.approx(1, abs=0.01)
    assert np.mean(column(table, "Identified")) == pytest.approx(1 / 3, abs=0.08)


def test_a_movement_with_too_few_trials_is_named(tmp_path):
    def one_tongue(length_s):
        return [Event(4.0 * n, 4.0, "foot" if n else "tongue") for n in range(length_s // 4)]

    found = imagery_exhibits(tmp_path, two_runs_each(2, noise), [one_tongue])
    table = found.tables["imagery-identification"]
    assert set(column(table, "Movement")) == {"foot"}
    assert "enough trials of tongue" in table.caption
