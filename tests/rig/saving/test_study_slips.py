"""An operator's slips that would spoil a study, and what a crash leaves."""

import json
import shutil
from dataclasses import replace

import pytest

from analysis import StudyError, analyze, enroll, import_file
from protocols import ProtocolError
from rig import RigError, record, recover
from rig.setup.simulated import simulated_rig
from tests.support.faults import at, turn_volume
from tests.support.folders import FIXTURES
from tests.support.outcome import snapshot
from tests.support.simulation import RUN, Heard, stimuli_of
from tests.support.studies import (
    bids_errors,
    noise,
    read_table,
    two_runs_each,
    write_edf,
    write_study,
)


def rest(study, subject, progress=None, **options):
    options = {"rig": "simulated", "settings": {"duration": 1}} | options
    return record("rest", study=study, subject=subject, progress=progress, **options)


@pytest.mark.parametrize(
    ("known", "typed", "likely"),
    [
        *[("01", typed, True) for typed in ("1", "O1", "001", "0l", "S01", "sub01")],
        ("P10", "P1O", True),
        ("P01", "1", True),
        *[("01", typed, False) for typed in ("01", "02", "10", "101", "pilot")],
        ("P01", "C01", False),
        ("A", "B", False),
    ],
)
def test_a_script_is_told_of_a_likely_subject(tmp_path, known, typed, likely):
    rest(tmp_path, known)
    assert rest(tmp_path, typed, heard := Heard()).header.exists()
    assert [f"but it has {known}," in warning for warning in heard.warnings] == [True] * likely


@pytest.mark.parametrize("slip", [{"subject": "1"}, {"subject": "01", "session": "01"}])
@pytest.mark.parametrize("command", ["record", "import"])
def test_an_operator_can_take_the_slip_back(tmp_path, command, slip):
    file, study = write_edf(tmp_path / "a.edf", noise(0)), tmp_path / "study"

    def add(**ids):
        if command == "record":
            return rest(study, **ids)
        return import_file(write_edf(file, noise(len(ids))), study, task="t", **ids)

    add(subject="01")
    before = snapshot(study)
    with pytest.raises(StudyError, match=r"Give --(subject 01|session 1)\."):
        add(**slip, progress=Heard(False))
    assert snapshot(study) == before
    add(**slip, progress=Heard(True))
    assert len(list(study.rglob("*.vhdr"))) == 2


def test_a_name_is_never_suggested_as_a_code(tmp_path):
    with pytest.raises(StudyError, match="such as '01'") as refusal:
        rest(tmp_path, "Jane Doe")
    assert "JaneDoe" not in str(refusal.value)
    with pytest.raises(StudyError, match="such as 'P07'"):
        rest(tmp_path, "P_07")
    rest(tmp_path, "JaneDoe", heard := Heard())
    assert "looks like a person's name" in heard.warnings[0]


def test_a_rehearsal_changes_no_figure_of_a_real_study(tmp_path):
    study = write_study(tmp_path / "study", two_runs_each(4))
    options = {"verifiers": ["default"], "brief": True}
    before = analyze(study, tmp_path / "before", **options)
    with pytest.raises(StudyError, match="their own --study"):
        rest(study, "9", Heard(False))
    rest(study, "9", heard := Heard(), settings={"duration": 40})
    assert "this run is simulated" in heard.warnings[0]

    after = analyze(study, tmp_path / "after", progress=(heard := Heard()), **options)
    assert (after["verifiers"], after["simulated"]) == (before["verifiers"], False)
    [name] = after["simulated_runs_left_out"]
    assert name in heard.warnings[0]
    page = (tmp_path / "after/report.html").read_text("utf-8")
    assert (page.count("sub-9"), "Simulated runs are left out" in page) == (1, True)
    made = enroll(study, tmp_path / "gallery")
    assert (made.people, made.simulated) == (("1", "2", "3", "4"), False)


def test_real_runs_that_join_a_rehearsal_are_queried_too(tmp_path):
    rest(study := tmp_path / "study", "01")
    file = write_edf(tmp_path / "a.edf", noise(0))
    import_file(file, study, subject="02", task="t", progress=(heard := Heard()))
    assert "the study has simulated runs" in heard.warnings[0]


def crash(study, subject, mocker):
    dying = mocker.patch("rig.recording.save_run", side_effect=SystemExit)
    with pytest.raises(SystemExit):
        rest(study, subject)
    mocker.stop(dying)


@pytest.mark.parametrize(
    "command",
    [
        "record rest --rig simulated --study study --subject 1 --set duration=1",
        "import a.edf --study study --subject 5 --task t",
        "analyze study --out out --verifier vep-lda --brief",
        "analyze study/sub-9/ses-1 --out out",
        "enroll study --out gallery",
        "forget 1 --study study --yes",
        "check --rig simulated --study study",
    ],
)
@pytest.mark.parametrize("is_first_run", [True, False])
def test_after_a_crash_every_command_points_to_recover(
    eegrig, tmp_path, mocker, command, is_first_run
):
    mocker.patch("analysis.report.files.render_page", return_value="")
    mocker.patch("analysis.report.files.draw_figures", return_value={})
    write_edf(tmp_path / "a.edf", noise(0))
    if not is_first_run:
        write_study(tmp_path / "study", two_runs_each(2))
    crash(tmp_path / "study", "9", mocker)
    outcome = eegrig(*command.split())
    assert "eegrig recover" in outcome.out + outcome.err


def test_a_deleted_run_stays_deleted(eegrig, tmp_path, mocker):
    rest(study := tmp_path / "study", "01")
    shutil.rmtree(study / "sub-01")
    crash(study, "01", mocker)
    [saved] = recover(study, progress=(heard := Heard()))
    assert "run-2" in saved.header.name
    assert "run-1 was deleted" in heard.warnings[0]
    rest(study, "01", heard := Heard())
    assert heard.warnings == []
    assert "Runs recovered: 1." in eegrig("recover", "study", "--deleted").out


def test_a_receipt_does_not_outlive_its_journal(tmp_path, mocker):
    mocker.patch("secrets.randbelow", return_value=1)
    rest(tmp_path, "01")
    shutil.rmtree(tmp_path / "sub-01")
    next(tmp_path.rglob("*.journal")).unlink()
    crash(tmp_path, "01", mocker)
    assert len(recover(tmp_path)) == 1


def test_a_run_deleted_from_a_study_without_receipts(tmp_path):
    study = shutil.copytree(FIXTURES / "format-1/study", tmp_path / "s")
    shutil.rmtree(study / "sub-a")
    assert recover(study, progress=Heard(False)) == []
    assert recover(study) == []


def test_every_piece_gets_its_turn(tmp_path, mocker):
    for subject in ("b", "c", "d"):
        rest(tmp_path, subject)

    def unrelated(*faults):
        rig = simulated_rig(RUN, 0)
        for inject in faults:
            inject(rig)
        mocker.patch("rig.setup.simulated.simulated_rig", return_value=rig)
        settings = {"duration": 1, "lead_in": 0.5, "silence": 0.5, "reading": 0.5}
        options = {"rig": "simulated", "study": tmp_path, "subject": "a", "settings": settings}
        saved = record("personal-ultrasound", **options)
        owners = [row["owner"] for row in stimuli_of(saved) if row["trial_type"] == "unrelated"]
        return saved.header, *owners

    def escape(rig):
        rig.keyboard.pressed = lambda _: "escape"

    first, owner = unrelated()
    assert owner == "b"
    unrelated(at(1.7, escape))
    assert unrelated(at(0.1, turn_volume(-200)))[1] == "c"  # but nobody heard it
    assert unrelated()[1] == "c"
    first.unlink()
    assert [unrelated()[1] for _ in range(2)] == ["d", "b"]


ODDBALL = """
from protocols import Wait
{codes}
def timeline(context, kinds=("standard", "deviant")):
    for kind in kinds:
        yield Wait(seconds=0.1, event=kind)
"""


class Box:
    is_shared = False

    def __init__(self):
        self.sent = []
        self.send = self.sent.append
        self.open = self.close = lambda: None


@pytest.fixture
def codes_of(tmp_path, mocker):
    def run(kinds, codes="", inputs=None):
        (tmp_path / "oddball.py").write_text(ODDBALL.format(codes=codes))
        rig = replace(simulated_rig(RUN, 0), trigger=Box())
        if inputs:
            info = rig.amplifier._prepare().model_copy(update={"has_triggers": True})
            rig.amplifier._prepare = lambda: info
            rig = replace(rig, wiring=rig.wiring.model_copy(update={"amplifier_inputs": inputs}))
        mocker.patch("rig.setup.simulated.simulated_rig", return_value=rig)
        options = {"rig": "simulated", "study": tmp_path / "study", "subject": "01"}
        saved = record(tmp_path / "oddball.py", settings={"kinds": kinds}, **options)
        assert [int(row["value"]) for row in stimuli_of(saved)] == rig.trigger.sent
        return rig.trigger.sent

    return run


def test_an_events_code_is_the_same_in_every_run(codes_of, tmp_path):
    assert codes_of("standard,deviant") == [2, 1]
    assert codes_of("standard") == [2]
    assert codes_of("a,standard") == [3, 2]
    table = read_table(tmp_path / "study/sourcedata/trigger_codes.tsv")
    assert [tuple(row.values()) for row in table] == [
        ("deviant", "1"),
        ("standard", "2"),
        ("a", "3"),
    ]


@pytest.mark.bench
def test_a_study_with_its_table_and_receipts_is_valid(codes_of, tmp_path):
    codes_of("standard")
    assert bids_errors(tmp_path / "study") == []


def test_a_study_that_is_older_than_its_table_keeps_its_codes(codes_of, tmp_path):
    codes_of("standard,deviant")
    (tmp_path / "study/sourcedata/trigger_codes.tsv").unlink()
    assert codes_of("standard") == [2]


def test_codes_avoid_an_input_that_carries_a_sensor(codes_of):
    assert codes_of("a,b,c", inputs={"light": 2}) == [1, 4, 5]


def test_a_protocol_chooses_its_codes(codes_of):
    chosen = "TRIGGER_CODES = " + json.dumps({"standard": 10, "deviant": 1})
    assert codes_of("standard,other", chosen) == [10, 2]
    with pytest.raises(RigError, match="in this study standard has 10"):
        codes_of("standard", 'TRIGGER_CODES = {"standard": 11}')
    with pytest.raises(RigError, match="in this study other has 2"):
        codes_of("new", 'TRIGGER_CODES = {"new": 2}')
    for wrong in ('{"a": 0}', '{"a": 1, "b": 1}', "[1]"):
        with pytest.raises(ProtocolError, match="a code of its own"):
            codes_of("a", f"TRIGGER_CODES = {wrong}")
