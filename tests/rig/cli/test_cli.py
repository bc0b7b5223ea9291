import json
import re
from pathlib import Path

import pytest

from rig.setup.rig_file import read_rig_file
from tests.support.outcome import snapshot
from tests.support.studies import noise, provenance_of, two_runs_each, write_edf, write_study

RECORD = "record rest --study new --subject 01 --rig"
RIG_FILES = {
    "key.toml": '[amplifier]\nkind = "synthetic"\nmain_hz = 50',
    "table.toml": '[amplifier]\nkind = "synthetic"\n[displays]',
    "kind.toml": '[amplifier]\nkind = "magic"',
    "value.toml": '[amplifier]\nkind = "synthetic"\nmains_hz = 55',
    "syntax.toml": "[amplifier]\nkind = synthetic",
    "future.toml": 'format = 99\n[amplifier]\nkind = "synthetic"',
    "tape.toml": '[amplifier]\nkind = "playback"\nfile = "gone.edf"',
    "short.toml": '[amplifier]\nkind = "playback"\nfile = "short.edf"',
    "escape.toml": '[amplifier]\nkind = "playback"\nfile = "C:\\new\\tape.edf"',
}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("import gone.csv --study new", "There is no manifest"),
        ("import short.edf --study new", "needs --subject and --task"),
        ("import short.edf --study taken --subject 1 --task x", "exists but is no study"),
        (f"{RECORD} gone.toml", "There is no rig file"),
        (f"{RECORD} key.toml", "unknown key 'main_hz'. Did you mean mains_hz?"),
        (f"{RECORD} table.toml", "Did you mean display?"),
        (f"{RECORD} kind.toml", "one of: synthetic, playback"),
        (f"{RECORD} value.toml", "should be 50 or 60"),
        (f"{RECORD} syntax.toml", "not valid TOML"),
        (f"{RECORD} future.toml", "Upgrade eegrig"),
        (f"{RECORD} tape.toml", "There is no file"),
        (f"{RECORD} short.toml", "lasts 5 s"),
        (f"{RECORD} escape.toml", f"{Path('C:/new/tape.edf')} to play back"),
        (f"{RECORD} simulated --set duration", "KEY=VALUE"),
        (f"{RECORD} simulated --session ../..", "no BIDS label"),
        ("record dance --study new --subject 1 --rig simulated", "no protocol 'dance'"),
        ("analyze gone --out new", "There is no folder"),
        ("analyze taken --out new", "is no study"),
        ("analyze alone --out new", "holds one person"),
        ("analyze pair --out taken", "already exists"),
        ("analyze pair --out pair/report", "inside the study"),
        ("analyze pair --out new --verifier best", "no verifier 'best'"),
        ("analyze pair --out new --event flash", "Choose among reversal"),
        ("analyze pair --out new --window nan", "--window cannot be nan"),
        ("analyze pair --out new --set colour=red", "parameter 'colour'"),
        ("init key.toml", "already exists"),
        ("check --rig key.toml", "unknown key"),
        ("simulate biosemi --fault melt", "no fault"),
        ("simulate biosemi --rig key.toml", "already exists"),
        (f"{RECORD} simulated --allow anything", "--allow takes only"),
        ("demo taken", "already exists"),
        ("recover taken", "holds no journal"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(eegrig, tmp_path, command, message):
    for name, text in RIG_FILES.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "taken").mkdir()
    write_edf(tmp_path / "short.edf", noise(0, seconds=5))
    (tmp_path / "taken/thesis.txt").write_text("mine")
    write_study(tmp_path / "alone", two_runs_each(1))
    write_study(tmp_path / "pair", two_runs_each(2))
    before = snapshot(tmp_path)
    outcome = eegrig(*command.split())
    assert (outcome.code, outcome.out) == (2, "")
    [line] = outcome.err.splitlines()
    assert line.startswith("Error: ")
    assert message in line
    assert snapshot(tmp_path) == before


def test_a_truncated_recording_is_refused(eegrig, tmp_path):
    samples = next(write_study(tmp_path / "study", two_runs_each(2)).rglob("*.eeg"))
    samples.write_bytes(samples.read_bytes()[:16_384])
    outcome = eegrig("analyze", "study", "--out", "out")
    assert outcome.code == 2
    assert "holds 8.00 s, but 40.00 s were recorded" in outcome.err


@pytest.mark.parametrize(
    ("what", "name"), [("protocols", "rest"), ("verifiers", "vep-lda"), ("amplifiers", "playback")]
)
def test_list(eegrig, what, name):
    assert name in [entry["name"] for entry in json.loads(eegrig("list", what, "--json").out)]
    assert name in eegrig("list", what).out.splitlines()


def test_the_synthetic_board_records_and_is_labelled_simulated(eegrig, tmp_path):
    # As Notepad saves it.
    (tmp_path / "rig.toml").write_bytes('[amplifier]\r\nkind = "synthetic"\r\n'.encode("utf-16"))
    outcome = eegrig(*RECORD.split(), "rig.toml", "--set", "duration=1")
    assert outcome.code == 0
    assert "simulated EEG" in outcome.out
    provenance = provenance_of(next(tmp_path.rglob("*.vhdr")))
    assert provenance["simulated"]
    assert provenance["parameters"] == {"duration": 1}


def test_init_writes_a_rig_that_passes_its_check(eegrig):
    assert eegrig("init").code == 0
    outcome = eegrig("check", "--rig", "rig.toml")
    assert (outcome.code, outcome.out.splitlines()[-1]) == (0, "The rig is ready.")


def test_every_setting_in_the_template_is_valid(eegrig, tmp_path):
    eegrig("init")
    text = (tmp_path / "rig.toml").read_text()
    (tmp_path / "all.toml").write_text(re.sub(r"(?m)^#(?=\S)", "", text))
    assert read_rig_file(tmp_path / "all.toml").trigger.kind == "uno"
    examples = re.findall(r"(?m)(?:^#   .*\n)+", text)
    assert len(examples) == 5
    for example in examples:
        (tmp_path / "one.toml").write_text("[amplifier]\n" + example.replace("#   ", ""))
        assert read_rig_file(tmp_path / "one.toml").amplifier.kind in example
