"""Whole visits on the simulated rig."""

import json

import pytest

from analysis import relabel
from drivers.simulated.amplifier import Link
from rig import Controls, RigError, SessionGuide, list_runs, record, run_session
from rig.setup.simulated import Lab, simulated_rig
from tests.support.faults import first_channel, spoil_eeg
from tests.support.studies import bids_errors, events_of, omit_page, provenance_of, read_table

PLAN = """
rest = 30
[[block]]
protocol = "rest"
set = { duration = 4 }
balance = "x"
[[block]]
protocol = "checkerboard"
set = { reversals = 4, reading = 0.5 }
repeat = 2
balance = "x"
[[question]]
name = "glasses"
text = "Glasses?"
choices = ["yes", "no"]
"""
SESSION = "session plan.toml --rig simulated --study study --subject".split()  # noqa: SIM905


@pytest.fixture
def visit(tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN)

    def run(subject="01", **options):
        where = {"rig": "simulated", "study": tmp_path / "study", "subject": subject}
        return run_session(tmp_path / "plan.toml", **where, **options)

    return run


def tasks(done):
    return [one.header.name.split("_")[2].removeprefix("task-") for one in done.runs]


def states(tmp_path):
    listed = list_runs(tmp_path / "study", plan=tmp_path / "plan.toml")
    return [(one.task, one.run, one.verdict, bool(one.excluded)) for one in listed]


def in_run(number, act):
    """A `watch` that acts once, two seconds into that run."""
    seen = {"run": 1, "elapsed_s": 0, "done": False}

    def watch(status):
        seen["run"] += status.elapsed_s < seen["elapsed_s"]
        seen["elapsed_s"] = status.elapsed_s
        if seen["run"] == number and status.elapsed_s > 2 and not seen["done"]:
            seen["done"] = True
            act()

    return watch


@pytest.mark.bench
def test_a_script_records_three_people_and_analyzes_them(eegrig, visit, tmp_path, mocker):
    said = eegrig(*SESSION, "01", "--answer=age=25", "--answer=sex=f", "--answer=glasses=no")
    assert (said.code, said.out.splitlines()[-1]) == (0, "Session 1 of subject 01 is complete.")
    assert "3 of 3 runs to record, in 2 min at most" in said.out
    second, third = visit("02"), visit("03")
    assert (tasks(second), second.order) == (["checkerboard", "checkerboard", "rest"], (2, 1))
    assert (tasks(third), third.missing) == (["rest", "checkerboard", "checkerboard"], ())
    stored = provenance_of(second.runs[2].header)["visit"]
    assert (stored["row"], stored["order"], stored["block"]) == (1, [2, 1], 1)

    first, *others = read_table(tmp_path / "study/participants.tsv")
    assert first == {"participant_id": "sub-01", "age": "25", "sex": "female", "glasses": "no"}
    assert [row["age"] for row in others] == ["n/a", "n/a"]
    about = json.loads((tmp_path / "study/participants.json").read_text("utf-8"))
    assert (about["age"]["Units"], about["glasses"]["Description"]) == ("year", "Glasses?")
    assert bids_errors(tmp_path / "study") == []

    again = eegrig(*SESSION, "01", "--answer=age=52")
    assert (again.code, "Nothing more was recorded" in again.out) == (0, True)
    assert "has another age for this person, and keeps it" in again.err
    assert len(json.loads(eegrig("runs", "study", "--plan=plan.toml", "--json").out)) == 9
    omit_page(mocker)
    assert eegrig("analyze", "study", "--out=report", "--brief").code == 0


def test_it_resumes_after_escape(visit, tmp_path):
    stopped = visit(controls=(controls := Controls()), watch=in_run(2, controls.stop))
    assert (tasks(stopped), len(stopped.missing)) == (["rest", "checkerboard"], 2)
    assert states(tmp_path)[2:] == [("checkerboard", None, "missing", False)] * 2
    assert (tasks(resumed := visit()), resumed.missing) == (["checkerboard"] * 2, ())
    assert states(tmp_path) == [
        ("checkerboard", 1, "failed", True),
        ("checkerboard", 2, "good", False),
        ("checkerboard", 3, "good", False),
        ("rest", 1, "good", False),
    ]


def test_it_resumes_after_a_crash_in_its_first_run(visit, tmp_path, mocker):
    visit("01")
    crash = mocker.patch("rig.recording.save_run", side_effect=SystemExit)
    with pytest.raises(SystemExit):
        visit("02")
    mocker.stop(crash)
    [journal] = tmp_path.glob("study/sourcedata/sub-02/*/eeg/*.journal")
    journal.write_bytes(journal.read_bytes()[:100_000])
    assert ("checkerboard", 1, "cut off", False) in states(tmp_path)
    assert visit("03").order == (1, 2)
    resumed = visit("02")
    assert (resumed.session, resumed.order, len(resumed.runs), resumed.missing) == (
        "1",
        (2, 1),
        3,
        (),
    )


def test_a_redo_records_the_same_block_again(visit, tmp_path):
    done = visit(controls=(controls := Controls()), watch=in_run(1, controls.redo))
    assert (tasks(done), done.missing) == (["rest", "rest", "checkerboard", "checkerboard"], ())
    assert states(tmp_path)[2:] == [("rest", 1, "failed", True), ("rest", 2, "good", False)]


def test_runs_that_were_recorded_singly_count_if_their_settings_agree(visit, tmp_path):
    where = {"rig": "simulated", "study": tmp_path / "study", "subject": "01"}
    record("rest", settings={"duration": "4"}, **where)
    record("checkerboard", settings={"reversals": 2, "reading": 0.5}, **where)
    assert tasks(visit()) == ["checkerboard"] * 2


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ('"motor-imagery"\nset = { level_db = 99 }', "would pass the limit"),
        ('"checkerboard"\nset = { interval = 0.1 }', "can provoke a seizure"),
        ('"invisible-flash"\nset = { flash = 0.002 }', "would last 8.3 ms"),
        ('"checkerboard"\nset = { check_deg = 9 }', "does not fit"),
    ],
)
def test_a_fault_in_the_last_block_is_found_before_the_first(visit, tmp_path, block, message):
    (tmp_path / "plan.toml").write_text(f"{PLAN}[[block]]\nprotocol = {block}")
    with pytest.raises(RigError, match=f"Block 3, .*{message}"):
        visit()
    assert not (tmp_path / "study").exists()


@pytest.fixture
def flat_electrode(mocker):
    def make(*arguments):
        spoil_eeg(first_channel(0))(rig := simulated_rig(*arguments))
        return rig

    mocker.patch("rig.setup.simulated.simulated_rig", make)


@pytest.mark.usefixtures("flat_electrode")
def test_a_failed_check_ends_a_script_unless_its_fault_is_accepted(eegrig, visit, tmp_path):
    said = eegrig(*SESSION, "01")
    assert (said.code, "Flat: Fp1" in said.out, (tmp_path / "study").exists()) == (1, True, False)
    done = visit(allow=["failed-check"])
    assert ([one.verdict for one in done.runs], done.missing) == (["failed"] * 3, ())
    assert provenance_of(done.runs[0].header)["allowed"] == ["failed-check"]
    assert visit().runs == ()


def test_a_script_ends_at_a_failed_run(visit, mocker):
    lossy = Lab(link=Link(loss=0.2))
    mocker.patch(
        "rig.setup.simulated.simulated_rig", lambda run, seed, _: simulated_rig(run, seed, lossy)
    )
    done = visit(allow=["failed-check"])
    assert ([one.verdict for one in done.runs], len(done.missing)) == (["failed"], 3)


def test_blocks_that_differ_only_in_a_file_are_not_taken_for_each_other(visit, tmp_path):
    script = "from pathlib import Path\nfrom eegrig import Wait\n"
    script += "def timeline(context, words: Path):\n    yield Wait(seconds=1, event=words.stem)"
    (tmp_path / "own.py").write_text(script)
    blocks = (f'[[block]]\nprotocol = "own.py"\nset = {{ words = "{name}" }}\n' for name in "AB")
    (tmp_path / "plan.toml").write_text("".join(blocks))
    for _ in range(2):
        where = {"rig": "simulated", "study": tmp_path / "study", "subject": "01"}
        record(tmp_path / "own.py", settings={"words": "A"}, **where)
    assert [events_of(one.header)[0]["trial_type"] for one in visit().runs] == ["A", "B"]


def test_an_order_outlasts_a_relabelling_and_a_longer_plan(visit, tmp_path):
    pair = (
        f'[[block]]\nprotocol = "rest"\nset = {{ duration = {n} }}\nbalance = "x"\n' for n in (1, 2)
    )
    (tmp_path / "plan.toml").write_text(text := "".join(pair))
    visit("01")
    for saved in visit("slip").runs:
        relabel(saved.header, subject="01", session="2")
    (tmp_path / "plan.toml").write_text(
        text + '[[block]]\nprotocol = "rest"\nset = { duration = 3 }'
    )
    (controls := Controls()).note("Before the first run")
    assert (visit("02", controls=controls).order, visit("01").order) == ((2, 1, 3), (1, 2, 3))
    assert any("Before the first run" in str(one.notes) for one in list_runs(tmp_path / "study"))


class Person(SessionGuide):
    """Types these answers, and makes these choices between runs."""

    attended = True

    def __init__(self, typed, choices, consents=True):
        self.controls, self.asked, self._consents = Controls(), [], consents
        self._typed, self._choices = iter(typed), iter(choices.split())

    def confirm(self, question):
        self.asked.append(question)
        return self._consents

    def ask_text(self, question):
        return next(self._typed)

    def tell(self, text):
        if text.startswith("Enter starts"):
            getattr(self.controls, next(self._choices))()


def test_an_operator_is_asked_once_and_starts_each_run(visit, tmp_path):
    person = Person(["Jane", "31", "", "r", "y"], "resume resume redo resume stop")
    done = visit(guide=person, controls=person.controls)
    assert (tasks(done), len(done.missing)) == (["rest", "checkerboard", "checkerboard"], 1)
    assert ["screened for photosensitive" in one for one in person.asked] == [True]
    assert states(tmp_path)[:2] == [
        ("checkerboard", 1, "good", True),
        ("checkerboard", 2, "good", False),
    ]
    [row] = read_table(tmp_path / "study/participants.tsv")
    assert row == {"participant_id": "sub-01", "age": "31", "handedness": "right", "glasses": "yes"}

    person = Person(["m"], "resume")
    [saved] = visit(guide=person, controls=person.controls).runs
    assert (person.asked, provenance_of(saved.header)["screening"]) == ([], "confirmed")


def test_without_consent_nothing_is_recorded(visit, tmp_path):
    with pytest.raises(RigError, match="Nothing was recorded"):
        visit(guide=Person([], "", consents=False))
    assert not (tmp_path / "study").exists()
