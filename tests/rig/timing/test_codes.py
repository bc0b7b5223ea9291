"""A flicker code's events against the light that the simulated panel really gave."""

import numpy as np
import pytest

from drivers.simulated.display import Panel
from protocols import Show
from rig.errors import RigError
from rig.setup.simulated import Lab, simulated_rig
from rig.stimuli.stage import count_frames
from rig.timing.codes import rises_and_falls
from rig.timing.witnesses import _witness
from tests.support.simulation import RUN, column, in_stream_s, plan, run, stimuli_of

CODE = plan("coded-flicker", trials=2, duration=4, rest=1, reading=1)


def recorded(study, lab=None, rewire=lambda rising, time_s: [(rising, time_s)]):
    """The saved run, its rows, and the true time of each change. `rewire` feeds the box."""
    lab = lab or Lab()
    rig, times_s = simulated_rig(RUN, 0, lab), []
    sense = rig.box.sense

    def tapped(line, rising, time_s):
        times_s.append(time_s)
        for edge in rewire(rising, time_s):
            sense(line, *edge)

    rig.box.sense = tapped
    saved = run(study, rig, CODE, allowed=frozenset(["flicker"]))
    return saved, stimuli_of(saved), in_stream_s(rig, lab, times_s)


def assert_true(rows, true_s):
    errors_s = np.abs(column(rows, "onset") - true_s)
    assert (errors_s <= column(rows, "onset_error")).all()
    assert errors_s.max() < 0.002
    assert [row["trial_type"] for row in rows] == ["rise", "fall"] * (len(rows) // 2)


@pytest.mark.parametrize("refresh_hz", [60, 75, 144])
@pytest.mark.parametrize("inverted", [False, True])
def test_rises_and_falls_are_measured_whichever_way_the_sensor_is_wired(
    tmp_path, refresh_hz, inverted
):
    lab = Lab(panel=Panel(refresh_hz=refresh_hz), light_on_card=True)
    saved, rows, true_s = recorded(tmp_path, lab, lambda up, at_s: [(up != inverted, at_s)])
    assert_true(rows, true_s)
    for sensor in ("onset_box", "onset_card"):
        assert column(rows, sensor) == pytest.approx(true_s, abs=0.004)
    assert (saved.verdict, saved.aspects["onsets"].state) == ("good", "confirmed")


def test_a_dropped_frame_changes_the_recorded_code(tmp_path):
    saved, rows, true_s = recorded(tmp_path, Lab(panel=Panel(refresh_hz=60, drops=0.01)))
    assert_true(rows, true_s)
    planned = [round(60 * step.seconds) for step in CODE.steps if getattr(step, "bit", None) == 1]
    shown = np.round(60 * np.diff(column(rows, "onset"))[::2])
    assert 0 < (shown > planned).sum() < 10
    assert {(row["wrong_length"], row["missed"]) for row in rows} == {("0", "0")}
    assert saved.verdict != "failed"


def test_a_frame_that_never_reached_the_screen_is_missed_at_both_ends(tmp_path):
    edges = iter(range(10_000))
    _, rows, _ = recorded(tmp_path, rewire=lambda *edge: [edge] * (next(edges) not in (40, 41)))
    assert np.flatnonzero(column(rows, "missed")).tolist() == [40, 41]


@pytest.mark.parametrize("inverted", [0, 1])
def test_the_end_of_a_pulse_of_fixed_length_times_nothing(tmp_path, inverted):
    def pulse(rising, time_s):
        return [(True, time_s), (False, time_s + 0.02)] * (rising != inverted)

    saved, rows, true_s = recorded(tmp_path, rewire=pulse)
    assert_true(rows, true_s)
    sources = [(row["onset_source"], row["missed"]) for row in rows]
    assert set(sources[inverted::2]) == {("sensor", "0")}
    assert set(sources[1 - inverted :: 2]) == {("device", "n/a")}
    assert (saved.verdict, saved.aspects["onsets"].state) == ("good", "not checked")


@pytest.mark.parametrize("sfreq", [128, 256, 2048])
@pytest.mark.parametrize("sensor", ["level", "inverted level", "pulse", "inverted pulse"])
def test_an_amplifiers_input_is_read_the_right_way_round(sfreq, sensor):
    changes_s = np.random.default_rng(0).geometric(0.5, 600).cumsum() / 60
    rises_s, falls_s = changes_s[::2], changes_s[1::2]
    up_s, down_s = (falls_s, rises_s) if "inverted" in sensor else (rises_s, falls_s)
    down_s = up_s + 0.02 if "pulse" in sensor else down_s
    edges_s = [(np.floor((one + 0.011) * sfreq) + 0.5) / sfreq for one in (up_s, down_s)]
    witness = _witness("amplifier", 1 / sfreq, (*edges_s, lambda at_s: (at_s, 0 * at_s)))
    found = rises_and_falls(witness, rises_s, falls_s)
    assert sum(edges is None for edges in found) == ("pulse" in sensor)
    for edges, true_s in zip(found, (rises_s, falls_s), strict=True):
        assert edges is None or edges.times_s == pytest.approx(true_s + 0.011, abs=0.51 / sfreq)


def test_a_screen_that_is_too_slow_for_the_code_is_refused():
    with pytest.raises(RigError, match="--set rate=30"):
        count_frames(CODE.steps, 30, ())


def test_a_sensor_that_sees_another_code_confirms_nothing(tmp_path):
    rng = np.random.default_rng(0)
    saved, _, _ = recorded(tmp_path, rewire=lambda up, at_s: [(up, at_s + rng.uniform(0, 3))])
    assert saved.verdict == "failed"


@pytest.mark.parametrize("refresh_hz", [59.94, 75, 100, 144, 240])
def test_a_trial_keeps_its_length_on_any_screen(refresh_hz):
    steps = [step for step in CODE.steps if isinstance(step, Show)]
    seconds = sum(count_frames(steps, refresh_hz, ())) / refresh_hz
    assert seconds == pytest.approx(sum(step.seconds for step in steps), abs=0.03)
