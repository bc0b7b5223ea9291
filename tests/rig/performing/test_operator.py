"""Pauses, marks, notes and responses, against the simulated rig's truth."""

import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from analysis.recordings import read_study
from analysis.verifiers.sampling import Sampling
from drivers.keyboard import TerminalKeyboard
from protocols import Cross, Disc, Play, Show, Tone, Wait, ask
from rig import Controls, list_runs, record, recover
from rig.performing.job import Job, Permissions
from rig.recording import record_job
from rig.setup.simulated import Lab, simulated_rig
from tests.support.faults import at
from tests.support.folders import CHECKOUT
from tests.support.simulation import (
    RUN,
    Heard,
    column,
    in_stream_s,
    plan,
    plan_of,
    run,
    stimuli_of,
    tap_pulses,
)
from tests.support.studies import events_of


def operated(study, planned, script, rig=None):
    """`script` maps seconds to a method of `Controls` and its arguments."""
    controls, due, states = Controls(), sorted(script.items()), []

    def watch(status):
        states.append(status.state)
        while due and status.elapsed_s >= due[0][0]:
            method, *arguments = due.pop(0)[1].split(":")
            getattr(controls, method)(*map(bool if method == "mark_bad" else str, arguments))

    allowed = Permissions(allowed=frozenset(["flicker"]))
    job = Job(plan=planned, study=study, run=RUN, seed=0, controls=controls, permissions=allowed)
    saved = record_job(job, rig or simulated_rig(RUN, 0), Heard(), watch)
    return saved, list(dict.fromkeys(states))


def rows_of(saved, name):
    return [row for row in events_of(saved.header) if row["trial_type"] == name]


def span(row):
    return float(row["onset"]), float(row["onset"]) + float(row["duration"])


@pytest.mark.parametrize(
    ("planned", "n_stimuli", "first_after", "gap_s"),
    [
        (plan("checkerboard", reversals=12, reading=1), 12, "reversal", 0),
        (plan("invisible-flash", cycles=12, fixation=1, reading=1), 12, "flash", 0),
        (plan("motor-imagery", trials=3, reading=1), 6, "beep", 2),
        (plan("cards", trials=2, rest=1, reading=1), 2, "joker|heart|club", 3),
        (plan_of(*[Play(Tone(), event="tone"), Wait(seconds=3)] * 5), 5, "tone", 0),
    ],
    ids=["checkerboard", "flash", "imagery", "cards", "tones"],
)
def test_a_pause_falls_between_trials_and_loses_nothing(
    tmp_path, planned, n_stimuli, first_after, gap_s
):
    pulses_s = tap_pulses(rig := simulated_rig(RUN, 0))
    saved, states = operated(tmp_path, planned, {5.3: "pause", 25: "resume"}, rig)
    [(start_s, stop_s)] = map(span, rows_of(saved, "BAD_pause"))
    assert (5.3 < start_s < 14, stop_s) == (True, pytest.approx(27.2, abs=0.3))
    stimuli = [r for r in stimuli_of(saved) if r["trial_type"] not in ("BAD_pause", "rest")]
    after = next(row for row in stimuli if float(row["onset"]) > start_s)
    assert re.match(first_after, after["trial_type"])
    assert float(after["onset"]) == pytest.approx(stop_s + gap_s, abs=0.1)
    seen_s = in_stream_s(rig, Lab(), pulses_s)
    assert not ((seen_s > start_s + 0.03) & (seen_s < stop_s - 0.03)).any()
    assert (len(stimuli), saved.verdict, rows_of(saved, "BAD_gap")) == (n_stimuli, "good", [])
    assert states == ["running", "pausing", "paused"]


def test_a_checkerboard_is_back_before_it_reverses_and_a_stimulus_never_comes_twice(tmp_path):
    discs = [Show([Disc(diameter_deg=2 + n % 2)], seconds=1, event="disc") for n in range(8)]
    for name, planned, n_changes in (
        ("board", plan("checkerboard", reversals=6, reading=1), 2),
        ("discs", plan_of(*discs), 1),
    ):
        rig, changes_s = simulated_rig(RUN, 0), []
        rig.display._on_eye = lambda time_s, _, seen=changes_s: seen.append(time_s)
        saved, _ = operated(tmp_path / name, planned, {5.3: "pause", 10: "resume"}, rig)
        [(start_s, stop_s)] = map(span, rows_of(saved, "BAD_pause"))
        seen_s = in_stream_s(rig, Lab(), changes_s)
        assert ((seen_s > start_s - 0.1) & (seen_s < stop_s - 0.1)).sum() == n_changes


def test_no_window_is_cut_from_a_pause(tmp_path):
    operated(tmp_path, plan("checkerboard", reversals=8, reading=1), {7.5: "pause", 28: "resume"})
    [recording] = read_study(tmp_path)
    onsets_s = [one.onset for one in Sampling().windows(recording.load(), 2)]
    assert onsets_s == [0, 2, 4, 6, 32]


def test_marks_and_notes_reach_the_events_even_after_a_crash(tmp_path):
    script = {3: "mark_bad", 5: "mark_bad:", 6: "note:=cough()\t2", 18: "mark_bad"}
    saved, _ = operated(tmp_path, plan("rest", duration=18), script)
    for attempt in ("as saved", "made anew"):
        marks = [span(row) for row in rows_of(saved, "BAD_operator")]
        np.testing.assert_allclose(marks, [[3.2, 5.2], [18.2, saved.seconds]], atol=0.3)
        [note] = rows_of(saved, "note")
        assert (note["text"], float(note["onset"])) == ("'=cough() 2", pytest.approx(6.2, abs=0.3))
        assert saved.verdict == "with reservations", attempt
        saved.header.unlink()
        [saved] = recover(tmp_path, deleted=True)
    assert list_runs(tmp_path)[0].notes == ("at 6 s: =cough() 2",)


def test_a_redo_keeps_the_aborted_run_and_excludes_it(tmp_path):
    (controls := Controls()).redo()
    options = {"rig": "simulated", "study": tmp_path, "subject": "a", "settings": {"duration": 3}}
    assert record("rest", controls=controls, **options).verdict == "good"
    aborted, good = list_runs(tmp_path)
    assert ("record it again" in aborted.excluded, good.excluded) == (True, None)
    assert [row["trial_type"] for row in events_of(aborted.file)] == ["redo"]


@pytest.mark.parametrize("stimulus", ["disc", "tone"])
def test_response_times_count_from_the_true_onset(tmp_path, stimulus):
    asks = {"event": "x", "keys": {"f": "left", "j": "right"}, "respond_within": 0.8}
    step = Show([Disc(diameter_deg=2)], seconds=0.1, **asks)
    step = step if stimulus == "disc" else Play(Tone(), **asks)
    # For each stimulus: keys, each with its time from the pulse that the stimulus truly gave.
    pressed = [
        [(0.3, "f")],
        [(0.25, "x"), (0.55, "j"), (0.7, "f")],
        [],
        [(0.9, "f")],
        [(0.05, "j")],
    ]
    pulses_s = tap_pulses(rig := simulated_rig(RUN, 0))

    def keys(wanted):
        for onset_s, waiting in zip(pulses_s, pressed, strict=False):
            if waiting and rig.clock.now() >= onset_s + waiting[0][0]:
                return key if (key := waiting.pop(0)[1]) in wanted else None
        return None

    rig.keyboard.pressed = keys
    rows = stimuli_of(run(tmp_path, rig, plan_of(*[step, Show([Cross()], seconds=1)] * 5)))
    assert [row["response"] for row in rows] == ["left", "right", "n/a", "n/a", "right"]
    answered = [row for row in rows if row["response_time"] != "n/a"]
    travel_s = 200 / 34_300 * (stimulus == "tone")
    errors_s = np.abs(column(answered, "response_time") + travel_s - [0.3, 0.55, 0.05])
    assert (errors_s <= column(answered, "response_time_error")).all()
    assert column(answered, "response_time_error").max() < 0.008


def test_a_response_is_collected_through_a_prompt(tmp_path):
    step = Show([Disc(diameter_deg=2)], seconds=0.1, event="x", keys=["f"], respond_within=1)
    shown, asked = events_of(run(tmp_path, simulated_rig(RUN, 0), plan_of(step, ask("?"))).header)
    assert (shown["response"], asked["answer"]) == ("f", "no")


def test_the_manuals_oddball_takes_button_presses(tmp_path):
    manual = (CHECKOUT / "docs/protocols.md").read_text("utf-8")
    script = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    assert script.count("\n") <= 10
    (file := tmp_path / "oddball.py").write_text(script, "utf-8")
    saved = record(file, rig="simulated", study=tmp_path / "s", subject="a", settings={"trials": 5})
    assert column(stimuli_of(saved), "response_time") == pytest.approx([0.38] * 5, abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keys": ["space"]}, "needs an event"),
        ({"event": "x", "respond_within": 1}, "needs keys"),
        ({"event": "x", "keys": ["escape"]}, "pattern"),
        ({"event": "x", "keys": ["f"], "details": {"response": 1}}, "cannot have response"),
    ],
)
def test_responses_that_could_not_be_stored(options, message):
    with pytest.raises(ValidationError, match=message):
        Show([], seconds=1, **options)


def test_the_operators_keys_at_a_terminal(tmp_path):
    keyboard, typed = TerminalKeyboard(), []
    keyboard.open = lambda: setattr(keyboard, "_listening", True)
    keyboard.close = lambda: None
    keyboard._read = lambda: typed.pop().decode("latin-1") if typed else ""
    rig = replace(simulated_rig(RUN, 0), keyboard=keyboard)
    note = "Tür zux\x7f\n".encode(sys.stdin.encoding)
    script = {
        2: b"\x0e" + note[:2],
        3: note[2:],
        4: b"p\x02",
        5: b"\x0ein one go\n\x02",
        6: b"\x0ecut",
        7: b"\x1b",
    }
    for time_s, keys in script.items():
        at(time_s, lambda _, keys=keys: typed.append(keys))(rig)
    saved = run(tmp_path, rig, plan("rest"))
    found = [(r["trial_type"], round(float(r["onset"])), r["text"]) for r in stimuli_of(saved)]
    assert found[1:] == [
        ("note", 2, "Tür zu"),
        ("BAD_operator", 4, "n/a"),
        ("note", 5, "in one go"),
        ("note", 6, "cut"),
    ]
    assert float(rows_of(saved, "BAD_operator")[0]["duration"]) == pytest.approx(1, abs=0.05)
    assert saved.stop_reason == "Escape was pressed."


def test_a_code_pauses_between_trials_and_keeps_its_onsets_when_stopped(tmp_path):
    planned = plan("coded-flicker", trials=3, duration=4, rest=1, reading=1)
    saved, _ = operated(tmp_path, planned, {4: "pause", 12: "resume", 17: "stop"})
    [(start_s, stop_s)] = map(span, rows_of(saved, "BAD_pause"))
    changes = rows_of(saved, "rise") + rows_of(saved, "fall")
    onsets_s = np.sort(column(changes, "onset"))
    assert np.ptp(onsets_s[onsets_s < start_s]) == pytest.approx(4, abs=0.05)
    assert stop_s < onsets_s[onsets_s > start_s][0] < onsets_s[-1] < 17.5
    assert np.mean([row["onset_source"] == "sensor" for row in changes]) > 0.99
