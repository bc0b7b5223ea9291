"""Plan files, as people write them and as they get them wrong."""

import pytest

from rig import RigError, init_plan
from rig.sessions.plan_file import read_plan
from rig.sessions.questions import USUAL, Question, given_answers
from tests.support.folders import FIXTURES

PLAN = 'rest = 1.5\n[[block]]\nprotocol = "cards"\nrepeat = 2\nset = { pictures = "é/new" }\n'


@pytest.mark.parametrize(
    ("name", "runs"),
    [
        ("ultrasound", [("personal-ultrasound", 10)]),
        (
            "invisible-flash",
            [("invisible-flash contrast=5.0", 10), ("invisible-flash contrast=0.0", 10)],
        ),
        ("motor-imagery", [("motor-imagery", 4), ("rest duration=120.0", 4)]),
        ("cards", [("cards", 3), ("rest duration=120.0", 3)]),
        ("checkerboard", [("checkerboard", 2), ("rest duration=120.0", 2)]),
    ],
)
def test_each_paper_has_its_plan(eegrig, tmp_path, name, runs):
    assert eegrig("init", "--plan", name).code == 0
    assert [(str(one), one.repeat) for one in read_plan(tmp_path / "plan.toml").blocks] == runs
    with pytest.raises(RigError, match="already exists"):
        init_plan(name, tmp_path / "plan.toml")


@pytest.mark.parametrize(
    "saved",
    [
        PLAN.encode("utf-8-sig"),
        PLAN.encode("utf-16"),
        PLAN.encode("cp1252"),
        PLAN.replace("\n", "\r\n").encode(),
        PLAN.replace("1.5", "1,5").encode(),
        PLAN.replace('"cards"', "“Cards”").encode(),
        PLAN.replace('"é/new"', "“é/new”").encode(),
        PLAN.replace("/", "\\").encode(),
        PLAN.replace("[[block]]", "[Block]").replace("repeat", "Repeat").encode(),
    ],
)
def test_a_plan_as_people_save_it(tmp_path, saved):
    (tmp_path / "plan.toml").write_bytes(saved)
    [block] = read_plan(tmp_path / "plan.toml").blocks
    assert (block.script.name, block.repeat, block.rest_s) == ("cards", 2, 1.5)
    assert block.settings == {"pictures": tmp_path / "é/new"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"no \[\[block\]\]"),
        ("format = 2\n" + PLAN, "plan format 2"),
        ("block = 3", r"with the line \[\[block\]\]"),
        (PLAN.replace("[[block]]", "[[blocks]]"), "Did you mean block"),
        (PLAN.replace("repeat", "repeats"), "Block 1 .* Did you mean repeat"),
        (PLAN.replace("= 2", "= 0"), "cannot have repeat = 0"),
        (PLAN + "[[block]]\nrepeat = 1", "Block 2 .* lacks the key protocol"),
        (PLAN.replace("cards", "card"), "Block 1 .* no protocol 'card'"),
        (PLAN.replace("pictures", "trails"), "no parameter 'trails'"),
        ('[[block]]\nprotocol = "rest"\nrepeat = 100\n' * 6, "over 500 runs"),
        (PLAN + '[[question]]\nname = "participant_id"\ntext = "?"', "uses itself"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "plan.toml").write_text(text, "utf-8")
    with pytest.raises(RigError, match=message):
        read_plan(tmp_path / "plan.toml")


def test_answers_are_choices_or_numbers():
    typed = {"age": "93,5", "sex": "F", "handedness": " Left"}
    assert given_answers(USUAL, typed) == {"age": "89", "sex": "female", "handedness": "left"}
    for wrong in ({"age": "Jane Doe"}, {"age": "1984"}, {"age": "nan"}, {"sex": ""}, {"name": "x"}):
        with pytest.raises(RigError) as refusal:
            given_answers(USUAL, wrong)
        assert "Jane" not in str(refusal.value)


@pytest.mark.parametrize(("choices", "typed"), [((), "1,000"), (("0", "10", "25"), "2")])
def test_an_answer_that_may_mean_two_things_is_refused(choices, typed):
    with pytest.raises(RigError, match="must be"):
        Question(name="dose", text="Dose", choices=choices).understood(typed)


def test_a_plan_of_format_1():
    plan = read_plan(FIXTURES / "plan-1.toml")
    found = [(str(one), one.repeat, one.balance, one.rest_s) for one in plan.blocks]
    assert found == [("rest duration=120.0", 1, None, 5), ("checkerboard", 2, "visual", 60)]
    assert [one.name for one in plan.questions] == ["age", "sex", "handedness", "glasses", "sleep"]
