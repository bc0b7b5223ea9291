"""Runs on the virtual clock, with the rig's half of the console joined straight to the server's."""

import asyncio
from io import BytesIO
from types import SimpleNamespace

import mne
import numpy as np
import pytest

import eegrig
from analysis.inspection.evoked import TIMES_S
from drivers.errors import DeviceError
from drivers.simulated.amplifier import Link
from drivers.simulated.box import Box
from rig.console.desk import Desk, napping
from rig.console.faults import FaultWatch
from rig.console.relay import Relay
from rig.console.server.hub import Hub
from rig.console.server.response import Average
from rig.console.wire import Message, encode, read_messages
from rig.setup import simulated
from rig.setup.loading import WatchedRig, load_rig
from rig.setup.simulated import Lab
from tests.support.studies import events_of


@pytest.fixture
def watched(tmp_path, mocker):
    hub, seen = Hub("simulated", tmp_path), SimpleNamespace(marks={}, statuses=[], pictures=[])

    def send(letter):
        hub.take(message := next(read_messages(BytesIO(encode(letter())))))
        seen.pictures += [message.body] * (message.topic == "picture")

    link = SimpleNamespace(send=send, keep=lambda *message: send(lambda: Message(*message)))
    desk = Desk(link, eegrig.Progress(), napping)

    def watch(status):
        desk.watch(status)
        seen.statuses.append(status)
        if len(seen.statuses) % 4 == 0:
            asyncio.run(hub.average())
            seen.marks |= hub.marks

    def record(protocol, lab=None, controls=None, **settings):
        real = simulated.simulated_rig
        mocker.patch.object(simulated, "simulated_rig", lambda *given: real(*given[:2], lab))
        rig = WatchedRig("simulated", Relay(link, desk), None)
        seen.saved = eegrig.record(
            protocol,
            rig=rig,
            study=tmp_path / "study",
            subject="a",
            seed=1,
            settings=settings,
            watch=watch,
            controls=controls,
            progress=desk,
        )
        asyncio.run(hub.average())
        seen.state = hub.state
        return seen

    record.desk = desk
    return record


def test_the_live_onsets_and_average_are_those_of_the_saved_run(watched):
    seen = watched("checkerboard", reversals=30, interval=0.7, reading=1)
    onsets_s = [
        float(e["onset"]) for e in events_of(seen.saved.header) if e["trial_type"] == "reversal"
    ]
    measured = [mark.at_index / 256 for mark in seen.marks.values() if mark.state == "measured"]
    assert len(measured) >= 28
    assert measured == pytest.approx(onsets_s[: len(measured)], abs=0.001)

    raw = mne.io.read_raw(seen.saved.header, preload=True, verbose="error").pick(["O1", "Oz", "O2"])
    raw.filter(1, 35, method="iir", verbose="error").resample(512, verbose="error")
    events = np.c_[np.round(np.array(onsets_s) * 512), np.zeros(30), np.ones(30)].astype(int)
    epochs = mne.Epochs(raw, events, tmin=TIMES_S[0], tmax=TIMES_S[-1], verbose="error")
    [curve] = seen.state["response"]["curves"]
    assert (curve["name"], curve["n_trials"]) == ("reversal", 30)
    assert curve["mean"] == pytest.approx(1e6 * epochs.average().data.mean(axis=0), abs=0.4)
    assert max(np.subtract(curve["mean"], curve["noise"])) > 2
    assert seen.state["desk"]["alarms"] == []


@pytest.mark.parametrize("n_trials", [3, 10, 100])
def test_noise_leaves_its_band_at_one_point_in_twenty(n_trials):
    rng, outside = np.random.default_rng(0), []
    for _ in range(40):
        average = Average()
        for trial in rng.normal(0, 10, (n_trials, 1, TIMES_S.size)):
            average.add(trial)
        outside.append(np.abs(average.mean) > average.noise)
    assert np.mean(outside) == pytest.approx(0.05, abs=0.007)


def test_missed_stimuli_and_lost_samples_raise_alarms_and_nothing_missed_is_averaged(watched):
    lab = Lab(box=Box(missed=1), link=Link(loss=0.02))
    seen = watched("checkerboard", lab, reversals=8, reading=1)
    assert "missed" in {mark.state for mark in seen.marks.values()}
    assert "measured" not in {mark.state for mark in seen.marks.values()}
    assert seen.state["response"]["curves"] == []
    assert {one["text"].partition(".")[0] for one in seen.state["desk"]["alarms"]} == {
        "The light sensor missed a stimulus",
        "Samples were lost",
    }


def test_eeg_that_is_marked_bad_is_not_averaged(watched):
    (controls := eegrig.Controls()).mark_bad()
    seen = watched("checkerboard", controls=controls, reversals=16, reading=1)
    assert seen.state["response"]["curves"] == []


def test_the_level_is_given_against_its_limit_while_a_sound_plays(watched, tmp_path):
    (tmp_path / "tone.py").write_text(
        "from eegrig import Play, Tone\n"
        "def timeline(context): yield Play(Tone(hz=1000, seconds=2, level_db=70), event='tone')"
    )
    heard = [one for one in watched(tmp_path / "tone.py").statuses if one.limit]
    loudest = min(heard, key=lambda one: one.below_limit_db)
    assert (loudest.limit, loudest.below_limit_db) == ("85 dBA", pytest.approx(15, abs=3))
    assert heard[0].elapsed_s > 0.5


def test_the_sensor_is_not_said_to_miss_a_tone_that_it_saw(watched, tmp_path):
    (tmp_path / "tones.py").write_text(
        "from eegrig import Play, Tone, Wait\n"
        "def timeline(context):\n"
        "    for n in range(12):\n"
        "        yield Play(Tone(hz=1000, seconds=0.1, level_db=60), event='tone')\n"
        "        yield Wait(seconds=0.8 + n / 100)"
    )
    last = watched(tmp_path / "tones.py").statuses[-1]
    assert (last.n_missed, last.n_watched) == (0, 12)


def test_stop_before_a_run_has_begun_stores_nothing(watched, tmp_path):
    watched.desk.operate("stop", "")
    with pytest.raises(eegrig.RigError, match="operator stopped it"):
        watched("rest")
    assert not list(tmp_path.rglob("*.journal"))


def test_a_run_that_fails_by_itself_raises_an_alarm_and_a_late_note_reaches_it(watched, tmp_path):
    seen = watched("checkerboard", Lab(box=Box(missed=1)), reversals=3, reading=1)
    watched.desk.operate("note", "while saving")
    watched.desk.show_run(seen.saved)
    watched.desk.end()
    watched.desk.operate("note", "afterwards")
    assert seen.state["desk"]["alarms"][-1]["text"].startswith("The run failed.")
    assert eegrig.list_runs(tmp_path / "study")[0].notes == ("while saving", "afterwards")
    watched.desk.begin("preparing")
    watched.desk.operate("note", "too early")
    assert ["not stored: too early" in one["text"] for one in seen.state["desk"]["alarms"]] == [
        True
    ]


def test_a_lasting_fault_is_raised_once_and_again_if_it_returns():
    watch, raised = FaultWatch(), []
    for second, state in enumerate(["noisy", "good", *["flat"] * 6, "good", *["flat"] * 4]):
        counts = {"lost_s": second / 16, "n_missed": 0, "stalled": False}
        status = eegrig.Status(elapsed_s=second, remaining_s=1, electrodes={"T7": state}, **counts)
        raised += [(second, text[:4]) for text in watch.alarms(status)]
    assert raised == [(1, "Samp"), (5, "Flat"), (9, "Samp"), (12, "Flat")]


def test_the_copy_of_the_screen_shows_a_one_frame_flash_and_does_not_flicker(watched, mocker):
    clock = mocker.spy(simulated, "VirtualClock")
    time = mocker.patch("rig.console.relay.time")
    time.monotonic = time.time = lambda: clock.spy_return.now()
    seen = watched("invisible-flash", contrast=100, cycles=4, fixation=1, reading=1)
    pictures = [one for one in seen.pictures if one]
    assert max(map(pictures.count, pictures)) >= 4
    assert 8 < len(pictures) < 2.5 * seen.saved.seconds


def test_a_tapped_amplifier_gives_every_sample_and_only_then_its_failure(mocker):
    tap = mocker.Mock()
    rig = load_rig(WatchedRig("simulated", tap, None))
    rig.prepare_amplifier()
    rig.amplifier.start()
    rig.clock.sleep_until(rig.clock.now() + 1)
    mocker.patch.object(simulated.SimulatedAmplifier, "_get_data", side_effect=DeviceError("Gone."))
    rig.clock.sleep_until(rig.clock.now() + 1)
    index = rig.amplifier.get_data().index
    assert index.tolist() == [*range(index.size)]
    assert index.size == sum(call.args[1].index.size for call in tap.samples.call_args_list) > 230
    assert tap.samples.call_count > 20
    with pytest.raises(DeviceError, match="Gone"):
        rig.amplifier.get_data()
