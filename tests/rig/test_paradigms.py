"""Each protocol, from the simulated rig to its figures. The analysis gets no flag."""

import json

import pytest

from tests.support.studies import omit_page

ULTRASOUND = "spectrum-euclid spectrum-svm nonlinear-svm lyapunov-time-svm lyapunov-band-svm"
ULTRASOUND += " sampen-time-svm permen-band-svm vote-fusion"
FLASH = "bandpower-euclid scalogram-euclid scalogram-svm scalogram-nn scalogram-nn-ensemble"
# Simulating a room at 96 kHz is slow, and these would last 16 and 6 minutes.
SHORTER = {
    "ultrasound-response": ["--set=duration=90", "--set=silence=30"],
    "personal-ultrasound": ["--set=silence=30"],
}


@pytest.mark.parametrize(
    ("protocol", "verifiers", "table"),
    [
        ("ultrasound-response", ULTRASOUND, "ultrasound-alpha-trend"),
        ("personal-ultrasound", ULTRASOUND, "control"),
        ("invisible-flash", FLASH, "flash-seen"),
        ("motor-imagery", "bilinear-ar-nn", "imagery-movements"),
        ("cards", "correlation-svm", "cards-sweep"),
        ("checkerboard", "vep-lda coded-response", "checkerboard-identification"),
        ("rest", "", "verifiers"),
    ],
    ids=lambda value: value.split(" ")[0],
)
def test_its_own_verifiers_run(eegrig, tmp_path, mocker, protocol, verifiers, table):
    omit_page(mocker)
    for subject in "ab":
        eegrig(
            "record",
            protocol,
            "--rig=simulated",
            "--study=study",
            "--subject",
            subject,
            *SHORTER.get(protocol, []),
        )
    assert eegrig("analyze", "study", "--out=report").code == 0
    results = json.loads((tmp_path / "report/results.json").read_text("utf-8"))
    ran = [name for name, figures in results["verifiers"].items() if "eer" in figures]
    assert ran == ["default", *verifiers.split()]
    assert "simulated" in (tmp_path / f"report/tables/{table}.csv").read_text("utf-8")
