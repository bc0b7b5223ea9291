"""The evaluation rules, each seen from outside."""

import json
from collections import defaultdict

import joblib
import numpy as np
import pytest

from analysis import Progress, StudyError, analyze
from analysis.evaluation.scoring import folds
from analysis.evaluation.scoring.rates import error_curve
from analysis.inspection.survey import survey
from analysis.recordings import read_study
from tests.support.studies import distinct, noise, omit_page, read_table, two_runs_each, write_study

BOTH = ["default", "vep-lda"]


@pytest.fixture(autouse=True)
def _without_plots(mocker):
    omit_page(mocker)


def run(folder, runs, **options):
    study = write_study(folder / "study", runs)
    results = analyze(study, folder / "out", brief=True, **{"verifiers": ["default"]} | options)
    return results["verifiers"], read_table(folder / "out" / "scores.csv")


def test_pure_noise_gives_chance(tmp_path):
    runs = two_runs_each(12, lambda *seed: noise(*seed, seconds=120))
    figures, _ = run(tmp_path, runs, verifiers=BOTH, settings={"average": 4})
    for name in BOTH:
        low, high = figures[name]["eer_interval"]
        assert figures[name]["eer"] == pytest.approx(0.5, abs=0.05)
        assert low < 0.5 < high


@pytest.mark.parametrize("verifier", BOTH)
@pytest.mark.parametrize("split", ["session", "run", "blocks"])
def test_changing_the_probes_changes_nothing_fitted(tmp_path, mocker, verifier, split):
    def study(probe_seed):
        runs = {}
        for person in range(1, 6):
            early, late = distinct(person), probe_seed * noise(person, probe_seed)
            if split == "blocks":
                runs[person, 1, 1] = np.hstack([early, late])
            else:
                runs[person, 1, 1] = early
                runs[(person, 2, 1) if split == "session" else (person, 1, 2)] = late
        return runs

    spy, seen = mocker.spy(folds, "fit"), []
    for probe_seed in (1, 7):
        spy.spy_return_list.clear()
        figures, rows = run(tmp_path / str(probe_seed), study(probe_seed), verifiers=[verifier])
        fitted = [joblib.hash(matcher) for matcher in spy.spy_return_list]
        seen.append((fitted, figures[verifier], rows))
    (fitted, first, scores), (refitted, second, new_scores) = seen
    assert first["split"] == split
    assert len(set(fitted)) >= 4
    assert refitted == fitted
    for chosen in ("thresholds", "parameters", "channels", "left_out"):
        assert first[chosen] == second[chosen]
    assert all(old != new for old, new in zip(scores, new_scores, strict=True))


def test_scores_csv_gives_back_the_headline(tmp_path):
    figures, rows = run(tmp_path, two_runs_each(8))
    scores = defaultdict(list)
    for row in rows:
        scores[row["attempt"]].append(float(row["score"]))
        assert (row["attempt"] == "genuine") == (row["claimed"] == row["subject"])
    genuine, known, unknown = (np.array(scores[k]) for k in ("genuine", "known", "unknown"))
    assert ",".join(rows[0]).startswith(
        "verifier,fold,claimed,subject,session,run,onset,attempt,score"
    )
    assert {row["run"] for row in rows} == {"2"}
    assert figures["default"]["eer"] == error_curve(genuine, unknown).eer < 0.25
    assert figures["default"]["eer_known"] == error_curve(genuine, known).eer
    assert json.loads((tmp_path / "out/results.json").read_text())["verifiers"] == figures


@pytest.mark.parametrize(("n_people", "n_folds"), [(3, 3), (9, 4)])
def test_each_person_is_a_stranger_to_one_fold(tmp_path, mocker, n_people, n_folds):
    spy = mocker.spy(folds, "fit")
    figures, rows = run(tmp_path, two_runs_each(n_people))
    left_out = figures["default"]["left_out"]
    assert len(left_out) == n_folds
    assert sorted(int(p) for fold in left_out for p in fold) == list(range(1, n_people + 1))
    verifying = list(spy.spy_return_list)
    identifying = verifying.pop(n_folds)  # it follows the folds, before their rehearsals
    assert all(matcher.classes_.size < n_people for matcher in verifying)
    assert identifying.classes_.size == n_people
    for row in rows:
        assert row["claimed"] not in left_out[int(row["fold"])]
        assert (row["attempt"] == "unknown") == (row["subject"] in left_out[int(row["fold"])])


def test_two_people_have_known_attackers_only(tmp_path):
    figures, _ = run(tmp_path, two_runs_each(2))
    assert figures["default"]["attackers"] == "known"
    assert figures["default"]["eer_unknown"] is None


def test_someone_without_a_second_run_only_attacks(tmp_path):
    figures, rows = run(tmp_path, two_runs_each(4) | {("once", 1, 1): distinct(99)})
    assert figures["default"]["attackers_only"] == ["once"]
    assert {row["attempt"] for row in rows if row["subject"] == "once"} == {"unknown"}
    assert "once" not in {row["claimed"] for row in rows}


def test_the_earlier_half_rounds_down_and_counts_naturally(tmp_path):
    runs = {(p, session, 1): distinct(p, session) for p in (1, 2, 3) for session in (2, 9, 10)}
    _, rows = run(tmp_path, runs)
    assert {row["session"] for row in rows} == {"9", "10"}


def test_blocks_leave_a_gap(tmp_path):
    _, rows = run(tmp_path, {(p, 1, 1): distinct(p) for p in (1, 2, 3)}, window=1)
    assert min(float(row["onset"]) for row in rows) == 22


def test_a_refused_probe_has_the_lowest_score(tmp_path):
    runs = two_runs_each(4)
    runs[1, 1, 2][:, : 4 * 128] = 0
    figures, rows = run(tmp_path, runs)
    lowest = min(float(row["score"]) for row in rows)
    refused = {(row["subject"], row["onset"]) for row in rows if float(row["score"]) == lowest}
    assert refused == {("1", "0.0")}
    assert figures["default"]["n_refused"] == 1


def test_a_flat_channel_is_left_out_for_everyone(tmp_path):
    runs = two_runs_each(3)
    runs[2, 1, 1][3] = 4e-3
    figures, _ = run(tmp_path, runs)
    assert figures["default"]["channels"] == ["O1", "Oz", "O2"]
    assert "Cz is left out" in figures["default"]["notes"][0]


def test_a_trimmed_and_rescaled_copy_is_caught(tmp_path):
    runs = two_runs_each(3)
    runs[3, 1, 2] = 2 * runs[1, 1, 1][:, 1001:]
    with pytest.raises(StudyError, match=r"two names.*sub-1_.*run-1 and sub-3_.*run-2"):
        run(tmp_path, runs)
    assert not (tmp_path / "out").exists()


def test_a_copy_is_caught_under_an_average_reference(tmp_path):
    runs = {key: volts - volts.mean(axis=0) for key, volts in two_runs_each(3).items()}
    runs[2, 1, 2] = 1.7 * runs[1, 1, 1][:, 256:]
    with pytest.raises(StudyError, match="same EEG"):
        run(tmp_path, runs)


def as_biosemi(study):
    for sidecar in study.rglob("*_eeg.json"):
        described = json.loads(sidecar.read_text("utf-8")) | {"Manufacturer": "BioSemi"}
        sidecar.write_text(json.dumps(described), "utf-8")
    return study


def test_re_referencing_does_not_revive_dead_channels(tmp_path):
    runs = two_runs_each(4)
    runs[1, 1, 2][1:] = 0
    study = as_biosemi(write_study(tmp_path / "study", runs))
    results = analyze(study, tmp_path / "out", verifiers=["default"])
    assert results["verifiers"]["default"]["n_refused"] == 10


def test_a_dead_electrode_shows_without_a_reference(tmp_path):
    runs = two_runs_each(2)
    runs[1, 1, 2][3] = 0
    recordings = read_study(as_biosemi(write_study(tmp_path / "study", runs)))
    seen = [one.quality.flat for one in survey(recordings, recordings, [], Progress()).runs]
    assert seen == [[], ["Cz"], [], []]


def test_permutations_give_the_chance_level(tmp_path):
    figures, _ = run(tmp_path, two_runs_each(8), permutations=99)
    assert figures["default"]["chance"]["eer"] == pytest.approx(0.5, abs=0.06)
    assert figures["default"]["chance"]["p_value"] == 0.01


def test_a_session_is_verified_against_the_rest(tmp_path):
    runs = {(p, session, 1): distinct(p, session) for p in (1, 2, 3, 4) for session in (1, 2)}
    study = write_study(tmp_path / "study", runs)
    results = analyze(study / "sub-2/ses-2", tmp_path / "out", verifiers=["default"])
    rows = read_table(tmp_path / "out/scores.csv")
    assert results["focus"] == "sub-2/ses-2"
    assert {(row["subject"], row["session"]) for row in rows} == {("2", "2")}
    assert {row["claimed"] for row in rows} == {"1", "2", "3", "4"}


def test_a_verifier_that_cannot_run_says_why(tmp_path):
    figures, _ = run(tmp_path, two_runs_each(3), verifiers=BOTH, settings={"channels": "Fz"})
    assert "needs one of Fz" in figures["vep-lda"]["skipped"]
    assert "eer" in figures["default"]
