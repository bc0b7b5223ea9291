"""Each protocol's defaults against its paper's methods."""

import re
from collections import Counter

import numpy as np
import pytest

from protocols import Play, ProtocolError
from protocols.catalog import PROTOCOLS
from protocols.safety import first_flicker_s
from rig import record
from rig.stimuli.stage import count_frames
from tests.support.folders import CHECKOUT
from tests.support.simulation import plan, stimuli_of
from tests.support.studies import events_of, provenance_of


def outline(planned):
    return [(step.event, step.seconds) for step in planned.steps if step.event != "instruction"]


def events(planned):
    return [step.event for step in planned.steps if step.event]


def test_ultrasound_response():
    silence = ("silence", 120)
    planned = plan("ultrasound-response")
    assert outline(planned) == [
        ("both", 240),
        silence,
        ("audible", 240),
        silence,
        ("ultrasound", 240),
    ]
    assert {step.sound.level_db for step in planned.steps if isinstance(step, Play)} == {70}
    assert not planned.needs_screen


def test_personal_ultrasound():
    planned = plan("personal-ultrasound")
    assert [seconds for _, seconds in outline(planned)] == [30, 30, 120, 30, 120, 30]
    assert set(events(planned)[2::2]) == {"personal", "unrelated", "common"}


def test_the_unrelated_piece_rotates_through_the_others(tmp_path):
    for name in ("0.wav", "sub-A.FLAC", "b.wav", "common.aif", "._b.wav", "notes.txt"):
        (tmp_path / name).touch()
    plans = [plan("personal-ultrasound", 0, {"earlier_runs": n}, music=tmp_path) for n in range(3)]
    pieces = [step.sound for one in plans for step in one.steps if step.event == "unrelated"]
    assert [piece.file.name for piece in pieces] == ["b.wav", "0.wav", "b.wav"]
    assert plans[0].parameters["music"] == "(a path)"
    (tmp_path / "common.aif").unlink()
    with pytest.raises(ProtocolError, match="no file called common"):
        plan("personal-ultrasound", music=tmp_path)


@pytest.mark.parametrize(("refresh_hz", "cycle"), [(120, [1, 119]), (240, [2, 238]), (60, [1, 59])])
def test_invisible_flash(refresh_hz, cycle):
    steps = plan("invisible-flash").steps
    assert count_frames(steps, refresh_hz, ["long-frame"])[1:-1] == [5 * refresh_hz] + cycle * 55
    assert (steps[2].visuals[0].luminance, steps[2].background) == (0.95, 1)
    assert steps[-1].answers == {"y": "yes", "n": "no"}


def test_motor_imagery():
    planned = plan("motor-imagery")
    assert [seconds for _, seconds in outline(planned)] == [2, 0, 1, 1, 3] * 40
    assert Counter(events(planned)[2::2]) == dict.fromkeys(
        ["left_hand", "right_hand", "foot", "tongue"], 10
    )
    assert events(plan("motor-imagery", break_every=10)).count("break") == 3
    assert not plan("motor-imagery", beep="false").needs_sound


def test_cards():
    planned = plan("cards")
    assert [seconds for _, seconds in outline(planned)] == [10, *[3, 2, 3, 2] * 25, 10]
    assert list(Counter(events(planned)[2:-1]).values()) == [5] * 5


def test_checkerboard():
    reversals = [step for step in plan("checkerboard").steps if step.event == "reversal"]
    assert [step.seconds for step in reversals] == [1.0] * 120
    assert [step.visuals[0].inverted for step in reversals] == [True, False] * 60
    assert {step.visuals[0].check_deg for step in reversals} == {0.65}


def test_rest():
    rest = plan("rest", duration="90")
    assert (rest.seconds, rest.needs_screen, rest.needs_sound) == (90, False, False)


@pytest.mark.parametrize(
    "name", ["personal-ultrasound", "invisible-flash", "motor-imagery", "cards"]
)
def test_the_seed_decides_the_order(name):
    assert plan(name, seed=1) == plan(name, seed=1)
    assert len({repr(plan(name, seed=seed).steps) for seed in range(10)}) > 3


@pytest.mark.parametrize("name", PROTOCOLS)
def test_each_runs_on_the_simulated_rig(tmp_path, name):
    short = {"duration": 2, "silence": 1, "lead_in": 1, "trials": 5, "cycles": 5, "reversals": 5}
    settings = {key: value for key, value in short.items() if key in plan(name).parameters}
    options = {"seed": 3, "settings": settings, "allow": ["flicker"] * (name == "coded-flicker")}
    saved = record(name, rig="simulated", study=tmp_path, subject="a", **options)
    assert (saved.stop_reason, saved.warnings) == (None, ())
    rows = events_of(saved.header)
    assert [row["trial_type"] for row in rows] == events(plan(name, seed=3, **settings))
    assert {row["onset_source"] for row in stimuli_of(saved)} == {
        "software" if name == "rest" else "sensor"
    }


@pytest.mark.parametrize(("contrast", "answer"), [(0, "no"), ("5%", "no"), (100, "yes")])
def test_the_answer_is_stored(tmp_path, contrast, answer):
    settings = {"contrast": contrast, "cycles": 3}
    saved = record(
        "invisible-flash", rig="simulated", study=tmp_path, subject="a", settings=settings
    )
    assert events_of(saved.header)[-1]["answer"] == answer


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("checkerboard", {"reversal": "3"}, "Its parameters are: reversals"),
        ("checkerboard", {"reversals": "many"}, "The default is 120"),
        ("checkerboard", {"interval": "nan"}, "cannot take interval=nan"),
        ("checkerboard", {"reversals": "99999"}, "limited to 6 hours"),
        ("cards", {"trials": "1000000000000"}, "less than or equal to 100000"),
        ("invisible-flash", {"contrast": "0.05"}, "write it with a % sign"),
        ("invisible-flash", {"flash": "8"}, "Show's seconds should be greater than 0"),
    ],
)
def test_bad_settings(name, settings, message):
    with pytest.raises(ProtocolError, match=message):
        plan(name, **settings)


def test_the_manuals_script_runs(tmp_path):
    manual = (CHECKOUT / "docs/protocols.md").read_text("utf-8")
    script = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    assert script.count("\n") < 30
    (tmp_path / "my-oddball.py").write_text(script, "utf-8-sig")
    saved = record(
        tmp_path / "my-oddball.py",
        rig="simulated",
        study=tmp_path / "s",
        subject="a",
        settings={"trials": "20"},
    )
    assert "task-myoddball" in saved.header.name
    assert Counter(row["trial_type"] for row in stimuli_of(saved)) == {"standard": 16, "target": 4}
    assert len(provenance_of(saved.header)["stimulus_checksums"]["script"]) == 64


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("yield Wait(seconds=1 / 0)", "line 3: ZeroDivisionError"),
        ("yield Wait(seconds=-1)", "line 3: Wait's seconds should be greater than 0"),
        ("yield Wait(seconds=1, details={'onset': 2})", "already has a column onset"),
        ("yield Show(Cross(), seconds=1)", "Show's first argument should be a valid tuple"),
        ("yield from [Play(Tone(), wait=False), Play(Tone())]", "0.1 s to go"),
        ("yield from [Play(Tone(seconds=3), wait=False), Wait(seconds=1)]", "2 s to go"),
        ("yield Cross()", "yields a Cross"),
        ("Wait(seconds=1)", "yields no step"),
        ("yield Wait(seconds=1", "SyntaxError.*line 3"),
        ("while True: yield Wait(seconds=0.001)", "100,000 steps"),
    ],
)
def test_a_faulty_script_gets_one_message(tmp_path, body, message):
    (tmp_path / "own.py").write_text(f"from protocols import *\ndef timeline(context):\n    {body}")
    with pytest.raises(ProtocolError, match=message):
        plan(tmp_path / "own.py")


def test_a_scripts_lists_neighbours_and_odd_defaults(tmp_path):
    (tmp_path / "lab_words.py").write_text("WORDS = ['cat', 'dog']")
    (tmp_path / "own.py").write_text(
        "import numpy as np\nfrom lab_words import WORDS\nfrom protocols import Wait\n"
        "def timeline(context, words=WORDS, gaps=(1, 2), levels=np.arange(2)):\n"
        "    return [Wait(seconds=gap, event=word) for word, gap in zip(words, gaps)]"
    )
    planned = plan(tmp_path / "own.py", words="sun, moon", gaps="0.5,3")
    assert outline(planned) == [("sun", 0.5), ("moon", 3)]
    assert planned.parameters["levels"] == [0, 1]
    with pytest.raises(ProtocolError, match="cannot make a value of levels"):
        plan(tmp_path / "own.py", levels="1,2")


def test_a_script_can_build_on_a_built_in_protocol(tmp_path):
    script = "import protocols.cards\nfrom protocols.rest import timeline\nprotocols.cards.CARDS"
    (tmp_path / "mine.py").write_text(script)
    assert plan(tmp_path / "mine.py", duration=2).seconds == 2


def test_the_code_is_random_new_in_each_trial_and_within_the_area_limit():
    steps = [step for step in plan("coded-flicker").steps if step.event in ("rise", "fall")]
    lengths = np.array([round(60 * step.seconds) for step in steps if step.seconds < 0.3])
    assert [step.bit for step in steps] == [1, 0] * (len(steps) // 2)
    assert np.bincount(lengths)[1:4] / lengths.size == pytest.approx([0.5, 0.25, 0.125], abs=0.03)
    assert (
        len({tuple(some) for some in np.lib.stride_tricks.sliding_window_view(lengths, 40)})
        == lengths.size - 39
    )
    radius = np.radians(steps[0].visuals[0].diameter_deg / 2)
    assert 2 * np.pi * (1 - np.cos(radius)) < 0.006


def test_the_codes_contrast_is_michelsons():
    light, dark = (s.visuals[0].luminance for s in plan("coded-flicker", contrast=8).steps[2:4])
    assert (light - dark) / (light + dark) == pytest.approx(0.08)


def test_even_a_slow_short_code_counts_as_flicker():
    for seed in range(30):
        steps = plan("coded-flicker", seed, trials=1, duration=1, rate=15).steps
        assert first_flicker_s(steps, [step.seconds for step in steps]) is not None
