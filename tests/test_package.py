"""The wheel, used from outside the checkout."""

import json
import os
import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support.folders import CHECKOUT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    [wheel] = WheelBuilder(str(CHECKOUT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


@pytest.fixture
def python(site, tmp_path):
    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site), "DISPLAY": ""}
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    return run


def test_the_demo_runs_from_the_wheel_without_a_screen(python, site, tmp_path):
    said = python("-c", "import rig.cli; print(rig.cli.__file__); rig.cli.main()", "demo", "demo")
    assert said.startswith(str(site))
    assert "default: simulated EER" in said
    results = json.loads((tmp_path / "demo/report/results.json").read_text())
    assert results["simulated"]
    for name in ("default", "vep-lda"):
        assert results["verifiers"][name]["split"] == "session"
        assert 0.02 < results["verifiers"][name]["eer"] < 0.45
    assert "<strong>Simulated.</strong>" in (tmp_path / "demo/report/report.html").read_text(
        "utf-8"
    )


OWN_SCRIPT = """
import inspect

import eegrig
from protocols import OURS

print("Started", inspect.getfile(eegrig.record), OURS)
for subject in "abc":
    saved = eegrig.record("protocols/look.py", rig="simulated", study="study", subject=subject)
results = eegrig.analyze(
    "study", "report", verifiers=["default", "sampen-time-svm"], window=2, brief=True, jobs=2
)
print(saved.verdict, [one["n_enrolled"] for one in results["verifiers"].values()])
try:
    eegrig.analyze("nowhere", "out")
except eegrig.StudyError:
    import rig

    print(rig.OURS)
"""
OWN_PROTOCOL = """
from eegrig import Cross, Show

def timeline(context):
    yield Show([Cross()], seconds=30, event="look")
"""


def test_a_script_called_analysis_records_and_analyzes(python, site, tmp_path):
    (tmp_path / "protocols").mkdir()
    files = {"analysis.py": OWN_SCRIPT, "protocols/look.py": OWN_PROTOCOL}
    files |= {"rig.py": "OURS = 'rig'", "protocols/__init__.py": "OURS = 'protocols'"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    started = f"Started {site / 'rig/recording.py'} protocols"
    assert python("analysis.py").splitlines() == [started, "good [3, 3]", "rig"]
    assert (tmp_path / "report/report.html").exists()


@pytest.mark.parametrize("name", ["analysis", "calibration", "drivers", "protocols", "rig"])
def test_a_users_module_stays_theirs_whichever_is_imported_first(python, tmp_path, name):
    (tmp_path / f"{name}.py").write_text("OURS = 1")
    use = "import eegrig; eegrig.init(sys.argv[1]); eegrig.Wait(seconds=1); eegrig.Guide()"
    for number, steps in enumerate([(use, f"import {name}"), (f"import {name}", use)]):
        script = "; ".join(["import sys", *steps, f"print({name}.OURS)"])
        assert python("-c", script, f"{number}.toml") == "1\n"


def test_the_command_runs_as_a_module_among_such_files(python, tmp_path):
    for name in ("analysis", "calibration", "drivers", "protocols", "rig"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('The wrong module was run.')")
    assert "The speaker is calibrated" in python(
        "-m", "eegrig", "calibrate", "speaker", "--rig=simulated"
    )


def test_importing_eegrig_imports_nothing_else(python):
    script = "import eegrig, sys; print({'numpy', 'pydantic', 'rig'} & set(sys.modules))"
    assert python("-c", script) == "set()\n"
