"""The manual's examples, run as they are printed."""

import json
import re
import shlex
import shutil
from dataclasses import fields, replace
from itertools import count
from random import Random
from textwrap import dedent

import pytest
from typer.main import get_command

import rig
from analysis.progress import Progress
from analysis.study.names import RunId
from rig.cli import app
from rig.performing.job import Job
from rig.recording import record_job
from rig.sessions.plan_file import read_plan
from rig.setup.rig_file import read_rig_file
from rig.setup.simulated import Lab, simulated_rig
from tests.support import simulation
from tests.support.folders import CHECKOUT
from tests.support.studies import omit_page

PAGES = {page.name: page for page in sorted([*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/*.md")])}


def blocks(page, language):
    text = PAGES[page].read_text("utf-8")
    return [dedent(code) for code in re.findall(rf"```{language}\n(.*?) *```", text, re.DOTALL)]


def commands(page):
    lines = (part for code in blocks(page, "sh") for part in re.split(r"\n|&&", code))
    words = (shlex.split(line, comments=True) for line in lines)
    return [line[1:] for line in words if line[:1] == ["eegrig"]]


def follow(eegrig, page):
    for words in commands(page):
        simulated = [word.replace("lab.toml", "simulated") for word in words]
        said = eegrig(*(words if words[0] == "init" else simulated))
        assert said.code == 0, (words, said)


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_every_command_has_these_options(page):
    for words in commands(page):
        command = get_command(app)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        assert not command.make_context("eegrig", words).args


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page].read_text("utf-8")):
        file = PAGES[page].parent / (target or page)
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*\]\(docs/(.*)\) \|", PAGES["README.md"].read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(set(PAGES) - {"README.md", "CONTRIBUTING.md"})


def test_every_rig_file_is_valid(tmp_path):
    examples = [code for page in PAGES if page != "sessions.md" for code in blocks(page, "toml")]
    assert examples
    for code in examples:
        amplifier = "" if "[amplifier]" in code else '[amplifier]\nkind = "synthetic"\n'
        (tmp_path / "rig.toml").write_text(amplifier + code, "utf-8")
        assert read_rig_file(tmp_path / "rig.toml").amplifier


def test_the_plan_is_valid(tmp_path):
    (tmp_path / "plan.toml").write_text(*blocks("sessions.md", "toml"), "utf-8")
    assert len(read_plan(tmp_path / "plan.toml").blocks) == 3


def test_a_first_session_and_then_a_gallery(eegrig, tmp_path, mocker):
    mocker.patch("secrets.randbelow", side_effect=count())
    mocker.patch("secrets.randbits", side_effect=count())
    mocker.patch("rig.monitoring.stimulus.SystemRandom", side_effect=map(Random, count()))
    follow(eegrig, "first-session.md")
    assert {"today", "report"} == {page.parent.name for page in tmp_path.glob("*/report.html")}
    shutil.copytree("study", "unmended")
    follow(eegrig, "mending.md")
    assert len(list(tmp_path.glob("study/sub-02/*/eeg/*checkerboard*.vhdr"))) == 3
    shutil.rmtree("study")
    shutil.move("unmended", "study")
    for subject in ("04", "05", "06"):
        rig.record("checkerboard", rig="simulated", study="study", subject=subject)
    follow(eegrig, "authentication.md")
    assert not (tmp_path / "study/sub-03").exists()
    [line] = blocks("authentication.md", "json")
    assert list(json.loads(line)) == [field.name for field in fields(rig.Verdict)]


def test_proving_that_the_wearer_is_alive(eegrig, tmp_path, mocker):
    omit_page(mocker)
    mocker.patch("secrets.randbelow", side_effect=count())
    mocker.patch("secrets.randbits", side_effect=count())
    mocker.patch("rig.monitoring.stimulus.SystemRandom", return_value=Random(0))
    follow(eegrig, "coded-responses.md")
    assert (tmp_path / "coded-report/tables/coded-lengths.csv").exists()


def test_the_bring_up_list(eegrig, tmp_path, mocker):
    omit_page(mocker)
    follow(eegrig, "bring-up.md")
    assert (tmp_path / "bring-up/results.json").exists()


@pytest.mark.parametrize("uncalibrated_ms", [0, 20])
def test_the_bring_up_script_finds_a_wrong_delay(tmp_path, monkeypatch, capsys, uncalibrated_ms):
    run, lab = RunId("phantom", "1", "checkerboard", 1), Lab(phantom=True)
    late = replace(lab, link=replace(lab.link, delay_s=lab.link.delay_s + uncalibrated_ms / 1000))
    devices = replace(simulated_rig(run, 0, late), profile=simulated_rig(run, 0, lab).profile)
    plan = simulation.plan("checkerboard", reversals=40, reading=1)
    record_job(Job(plan=plan, study=tmp_path / "bench", run=run, seed=0), devices, Progress())
    monkeypatch.chdir(tmp_path)
    exec(*blocks("bring-up.md", "python"), {})
    found_ms = [float(number) for number in re.findall(r"(\S+) ms", capsys.readouterr().out)]
    assert found_ms == pytest.approx([uncalibrated_ms] * 2, abs=4)


@pytest.mark.parametrize("page", ["verifiers.md", "architecture.md"])
def test_python_examples(page, tmp_path, monkeypatch, mocker):
    omit_page(mocker)
    monkeypatch.chdir(tmp_path)
    for code in blocks(page, "python"):
        exec(code, {"__name__": "__main__"})
    figures = json.loads((tmp_path / "report/results.json").read_text("utf-8"))["verifiers"]
    assert all("eer" in one for one in figures.values())
