"""Which reference is used, and what it does to a response."""

import json

import numpy as np
import pytest

import rig
from analysis import Progress, StudyError, analyze, enroll, verify
from analysis.features.reference import Reference, choose_reference
from analysis.gallery.claim import Claim
from analysis.gallery.store import read_gallery
from analysis.inspection.survey import survey
from analysis.recordings import read_study
from analysis.signals.eeg import Eeg
from tests.support.studies import (
    CHANNELS,
    SFREQ,
    lifelike,
    noise,
    omit_page,
    two_runs_each,
    write_edf,
    write_study,
)

CAP = "Fp1 Fp2 F4 Fz F3 T7 C3 Cz C4 T8 P4 Pz P3 O1 Oz O2"


def occipital(person, run):
    """A response of the person's own that O1, Oz and O2 nearly share, and Cz lacks."""
    own, times_s = np.random.default_rng(person), np.arange(round(60 * SFREQ)) / SFREQ % 1
    n75, p100 = (np.exp(-0.5 * ((times_s - s) / 0.012) ** 2) for s in (0.07, 0.105))
    response = np.outer([0.9, 1, 0.9, 0], 10e-6 * p100 - own.uniform(0, 16e-6) * n75)
    return response + 0.3 * noise(person, run, seconds=60)


def biosemi(folder, runs):
    return write_study(folder / "study", runs, manufacturer="BioSemi")


@pytest.mark.parametrize(
    ("montage", "chosen"),
    [
        ("O1 Oz O2", "none"),
        ("Oz", "none"),
        ("C3 Cz C4", "none"),
        ("O1 Oz O2 Iz POz PO3 PO4 PO7 PO8 Pz P1 P2 P3 P4 P5 P6", "none"),
        ("A1 A2 A3 A4", "none"),
        ("O1 Oz O2 Cz", "Cz"),
        ("O1 Oz O2 M1", "M1"),
        ("O1 Oz O2 Cz M1 M2", "M1,M2"),
        (CAP, "average"),
        (" ".join(f"A{n}" for n in range(1, 33)), "average"),
    ],
)
def test_by_default_a_few_neighbours_are_never_averaged(montage, chosen):
    reference, notes = choose_reference(None, montage.split(), unreferenced=True)
    assert (str(reference), bool(notes)) == (chosen, chosen == "none")
    assert choose_reference(None, montage.split(), unreferenced=False) == (Reference(), [])


@pytest.mark.parametrize(("n_channels", "asked"), [(3, None), (4, None), (4, "Cz"), (3, "average")])
def test_the_response_survives_unless_the_average_is_asked_for(tmp_path, n_channels, asked):
    runs = read_study(biosemi(tmp_path, {(1, 1, 1): occipital(1, 1)[:n_channels]}))
    [run] = survey(runs, runs, [], Progress(), asked and Reference.parse(asked)).runs
    peak_uv = 1e6 * run.responses["reversal"].volts.max()
    assert peak_uv == pytest.approx(0 if asked == "average" else 9, abs=1.2)


def test_the_average_of_neighbours_blinds_a_verifier_and_the_report_says_which(tmp_path):
    study = biosemi(tmp_path, two_runs_each(6, lambda *seed: occipital(*seed)[:3]))
    options = {"verifiers": ["vep-lda"], "brief": True}
    kept, averaged = (
        analyze(study, tmp_path / str(asked), reference=asked, **options)["verifiers"]["vep-lda"]
        for asked in (None, "average")
    )
    assert (kept["reference"], averaged["reference"]) == ("none", "average")
    assert kept["eer"] < averaged["eer"] - 0.15
    assert "takes away much" in str(averaged["notes"])
    assert "enrolled and the average reference" in (tmp_path / "average/report.html").read_text(
        "utf-8"
    )


def test_named_electrodes_take_away_what_all_share():
    volts, hum = noise(1), 1e-3 * noise(2)[0] / noise(2)[0].std()
    found = Reference.parse("O2, Cz").applied(Eeg(volts + hum, SFREQ, CHANNELS), ["O1", "Oz"])
    assert found.volts == pytest.approx(volts[:2] - volts[2:].mean(axis=0))


def test_a_dead_channel_stays_dead_and_a_dead_reference_loses_its_seconds():
    volts = noise(1)
    volts[0], volts[3, : round(10 * SFREQ)] = 0, 0
    found = Reference.parse("Cz").applied(Eeg(volts, SFREQ, CHANNELS), CHANNELS[:3])
    assert (found.flat_channels(), found.lost().mean()) == (["O1"], 0.25)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ("Fz", "'Fz' is no good EEG channel"),
        ("", "is no good"),
        ("O1,Oz,O2,Cz", "leaves no channel"),
    ],
)
def test_a_reference_that_cannot_be_had_is_refused(tmp_path, asked, cause):
    study = write_study(tmp_path / "study", two_runs_each(2))
    for command in (analyze, enroll):
        with pytest.raises(StudyError, match=cause):
            command(study, tmp_path / "out", reference=asked)


def test_a_flat_reference_is_named(tmp_path, mocker):
    omit_page(mocker)
    runs = two_runs_each(2)
    runs[1, 1, 1][3] = 0
    results = analyze(write_study(tmp_path / "study", runs), tmp_path / "out", reference="Cz")
    assert "reference Cz is flat" in results["verifiers"]["default"]["skipped"]


def test_a_gallery_keeps_its_reference(eegrig, tmp_path):
    write_study(tmp_path / "study", two_runs_each(4, lifelike))
    assert "with Cz as reference" in eegrig("enroll", "study", "--out=made", "--reference=cz").out
    about, volts = read_gallery(tmp_path / "made").description, lifelike(2, 7)
    assert (about.format, about.channels) == (2, CHANNELS[:3])
    plain, shifted = (
        verify(write_edf(tmp_path / "a.edf", volts + shared), gallery=tmp_path / "made", claim="2")
        for shared in (0, 5 * noise(3)[0])
    )
    assert (plain.decision, shifted.score) == ("accept", pytest.approx(plain.score, abs=0.01))
    with pytest.raises(StudyError, match="lacks, or marks as bad, Cz"):
        Claim(tmp_path / "made", "2").check_montage("It", CHANNELS[:3], SFREQ)


@pytest.mark.parametrize("asked", ["none", "average"])
def test_a_biosemi_gallery_names_its_reference_in_a_format_that_can(tmp_path, asked):
    enroll(biosemi(tmp_path, two_runs_each(2)), tmp_path / "gallery", reference=asked)
    about = read_gallery(tmp_path / "gallery").description
    assert (about.format, about.reference) == (2, asked)


def test_the_rig_files_example_has_a_reference_that_is_then_chosen(tmp_path):
    example = rig.init(tmp_path / "rig.toml").read_text("utf-8").split('kind = "biosemi"')[1]
    channels = json.loads(example.split("channels =")[1].splitlines()[0])
    reference, _ = choose_reference(None, channels, unreferenced=True)
    assert reference.electrodes
    assert f"--reference {reference}" in example
