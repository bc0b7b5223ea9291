"""Whatever is lost or mistaken, no sound gets louder, and one that is too loud is cut short."""

import json
import shutil
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration import Guide, MeasurementError
from calibration.levels.exposure import LimitMeter
from calibration.levels.loudness import flat
from calibration.store import Calibration
from drivers.simulated.room import Room
from protocols import Play, Tone
from rig import RigError, calibrate_speaker, check
from rig.setup.allowances import Allow
from rig.setup.loading import NOBODY, load_rig
from rig.setup.simulated import Lab, simulated_rig
from tests.support.faults import at, louder_room, never_flags, slip_card, turn_volume, without
from tests.support.outcome import snapshot
from tests.support.simulation import RUN, Heard, plan_of, run, stimuli_of, tap_pulses
from tests.support.studies import provenance_of

TONE = plan_of(Play(Tone(seconds=1, level_db=80), event="tone"))


@pytest.mark.parametrize(
    ("hz", "limit_db", "name"),
    [
        (1000, 85, "85 dBA"),
        (100, 85 + 19.1, "85 dBA"),  # IEC 61672-1's weighting there
        (16_000, 75, "16 kHz"),
        (20_000, 70, "20 kHz"),
        (40_000, 100, "40 kHz"),
    ],
)
def test_the_meter_reads_a_tone_against_its_limit(hz, limit_db, name):
    tone = np.sqrt(2) * np.sin(2 * np.pi * hz * np.arange(96_000) / 96_000)
    excess = LimitMeter(96_000, flat(limit_db)).measure(
        tone * np.minimum(1, np.arange(96e3) / 9600)
    )
    assert (excess.db, name in excess.limit) == (pytest.approx(0, abs=0.3), True)


@given(st.lists(st.integers(1, 30_000), min_size=1, max_size=9))
def test_the_meter_does_not_care_how_the_blocks_fall(cuts):
    noise = np.random.default_rng(0).normal(size=48_000) * np.hanning(48_000)
    meter = LimitMeter(96_000, flat(90))
    readings = [meter.measure(block) for block in np.split(noise, sorted(cuts))]
    whole = LimitMeter(96_000, flat(90)).measure(noise)
    assert max(filter(None, readings)).db == pytest.approx(whole.db)


@pytest.mark.parametrize(
    ("hz", "level_db", "by_db"),
    [(1000, 78, 10), (16_000, 68, 12), (20_000, 62, 14), (30_000, 85, 25), (1000, 78, 50)],
)
def test_every_band_is_silenced_within_half_a_second(tmp_path, hz, level_db, by_db):
    rig, sounded_s = simulated_rig(RUN, 0), []
    at(3, turn_volume(by_db))(rig)
    rig.card._on_ear = lambda _, until_s: sounded_s.append(until_s)
    saved = run(tmp_path, rig, plan_of(Play(Tone(hz=hz, level_db=level_db, seconds=9), event="t")))
    assert "was silenced" in saved.stop_reason
    # The louder sound reaches the ear a block after the knob is turned.
    assert 0 < sounded_s[-1] - (rig.amplifier.start_s + 3.1) < 0.5


def test_a_calibration_is_silenced_too(mocker, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rig = simulated_rig(RUN, 0)
    mocker.patch("rig.setup.simulated.simulated_rig", return_value=rig)

    class Meddler(Guide):
        def tell(self, text):
            if text.startswith("Measuring"):
                turn_volume(28)(rig)

    with pytest.raises(MeasurementError, match="was silenced"):
        calibrate_speaker("simulated", guide=Meddler())


@pytest.fixture
def lab(tmp_path, mocker):
    """A rig file whose speaker is 8 dB louder than is assumed of an unknown one."""
    true = simulated_rig(RUN, 0, Lab(room=louder_room(5)))

    def assemble(_):
        devices = without("calibration")(simulated_rig(RUN, 0, Lab(room=louder_room(5))))
        return replace(devices, simulated=False)

    mocker.patch("rig.setup.loading.assemble", assemble)
    calibration = Calibration(
        kind="speaker",
        simulated=False,
        mode={"rate": 96_000},
        profile=true.profile,
        figures={},
        notes=[],
    )
    (folder := tmp_path / "lab/lab.calibration").mkdir(parents=True)
    (folder / f"{calibration.stem}.json").write_text(calibration.model_dump_json())
    (tmp_path / "lab/lab.toml").write_text('[amplifier]\nkind = "synthetic"')
    return tmp_path / "lab/lab.toml"


def rename(file):
    return file.rename(file.with_name("new.toml"))


def move_away(file):
    load_rig(file)
    moved = file.rename(file.parents[1] / "lab.toml")
    shutil.rmtree(file.parent)
    return moved


def change_the_rate(file):
    [stored] = file.parent.rglob("*.json")
    stored.write_text(stored.read_text().replace('"rate":96000', '"rate":48000'))
    return file


@pytest.mark.parametrize("lose", [rename, move_away, change_the_rate])
def test_losing_the_calibration_never_raises_the_level(lab, tmp_path, lose):
    lost = load_rig(lose(lab))
    saved = run(tmp_path / "study", lost, TONE, heard := Heard(), allowed={Allow.UNCALIBRATED})
    [row] = stimuli_of(saved)
    # A sine's RMS is 3 dB below its peak, and this speaker gives 104 dB at 1 kHz.
    assert 70 < float(row["gain_db"]) - 3 + 104 <= 80
    assert (saved.aspects["level"].state, "level_db" in row) == ("not checked", False)
    assert any("loudest earlier calibration" in warning for warning in heard.warnings)


def test_a_calibration_does_not_outlast_its_number_of_outputs(eegrig, tmp_path):
    """A mixer may send another number of channels to other speakers."""
    assert eegrig("calibrate", "speaker", "--rig", "simulated").code == 0
    rig = load_rig("simulated")
    rig.card.settings = rig.card.settings.model_copy(update={"sync_channel": 3})
    with pytest.raises(RigError, match="calibration no longer holds"):
        run(tmp_path / "study", rig, TONE)


@pytest.mark.parametrize("answer", [True, False])
def test_an_operator_is_asked_before_any_uncalibrated_sound(lab, tmp_path, mocker, answer):
    rig, operator = load_rig(rename(lab)), Heard(answer)
    play = mocker.spy(rig.card, "play")
    if answer:
        assert run(tmp_path / "study", rig, TONE, operator).verdict == "good"
    else:
        with pytest.raises(RigError, match="Nothing was played"):
            run(tmp_path / "study", rig, TONE, operator)
    assert (len(operator.questions), play.called) == (1, answer)


def test_nobody_is_asked_of_a_calibrated_one(lab, tmp_path):
    run(tmp_path / "study", load_rig(lab), TONE, operator := Heard(False))
    assert operator.questions == []


@pytest.mark.parametrize(("leak_db", "refused"), [(0, True), (-50, True), (-80, False)])
def test_a_sync_channel_must_be_silent_in_the_room(tmp_path, leak_db, refused):
    rig = simulated_rig(RUN, 0, Lab(room=Room(sync_leak=10 ** (leak_db / 20))))
    pulses_s = tap_pulses(rig)
    if refused:
        with pytest.raises(RigError, match="hears sync_channel 2"):
            run(tmp_path, rig, TONE, allowed={Allow.SYNC_PULSE})
    else:
        card = provenance_of(run(tmp_path, rig, TONE).header)["sound_card"]
        assert card["sync"] == "measured silent"
    assert len(pulses_s) == (not refused)


def test_without_a_microphone_the_wiring_is_confirmed_once(lab, tmp_path):
    def pulses(operator, study):
        rig = without("microphone")(load_rig(lab))
        pulses_s = tap_pulses(rig)
        run(tmp_path / study, rig, TONE, operator)
        return len(pulses_s)

    assert pulses(Heard(), "script") == 0
    with pytest.raises(RigError, match="to the sensor alone"):
        pulses(Heard(False), "denied")
    assert pulses(Heard(True), "confirmed") == 1
    assert (pulses(later := Heard(), "later"), later.questions) == (1, [])
    [answer] = lab.parent.rglob("sync-wiring.json")
    answer.write_text(answer.read_text().replace("simulated sound card", "another card"))
    assert pulses(Heard(), "rewired") == 0


@pytest.mark.parametrize("n_broken", [1, 2])
def test_a_dropout_in_the_test_sound_is_not_taken_for_a_moved_knob(mocker, n_broken):
    rig = simulated_rig(RUN, 0)
    play, plays = rig.card.play, count()

    def with_dropout(samples, *arguments, **options):
        kept = np.arange(samples.size) < samples.size / (3 if next(plays) < n_broken else 1)
        return play(samples * kept, *arguments, **options)

    rig.card.play = with_dropout
    mocker.patch("rig.setup.simulated.simulated_rig", return_value=rig)
    assert [one.text for one in check("simulated") if one.state == "failed"] == []


def test_a_test_sound_shows_a_dropout_that_the_card_did_not_flag():
    rig = simulated_rig(RUN, 0)
    never_flags(rig)
    rig.card.open()
    silence = np.zeros(3 * rig.card.settings.rate, np.float32)
    whole = rig.card.play_and_listen(silence, 0, rig.clock)
    rig.clock.sleep_until(rig.clock.now() + 0.3)
    with rig.clock.every(1, lambda: slip_card(0.01)(rig)):
        broken = rig.card.play_and_listen(silence, 0, rig.clock)
    assert [any(tick.dropout for tick in take.ticks) for take in (whole, broken)] == [False, True]


def test_check_does_not_call_unheard_sound_ready(eegrig, mocker):
    deaf = without("microphone")(simulated_rig(RUN, 0))
    mocker.patch("rig.setup.simulated.simulated_rig", return_value=deaf)
    outcome = eegrig("check", "--rig", "simulated")
    assert (outcome.code, "ready" in outcome.out) == (0, False)
    assert outcome.out.splitlines()[-1].endswith("not all could be checked: sound.")


def test_check_fails_if_ultrasound_no_longer_comes(mocker):
    dull = Room(speaker_db=(*Room().speaker_db[:7], (22_000, 90), (24_000, -30), (48_000, -30)))
    rig = replace(simulated_rig(RUN, 0, Lab(room=dull)), profile=simulated_rig(RUN, 0).profile)
    mocker.patch("rig.setup.simulated.simulated_rig", return_value=rig)
    [failed] = [one for one in check("simulated") if one.state == "failed"]
    assert "hears no ultrasound" in failed.text


CALIBRATE = "calibrate speaker --rig simulated --json --sensitivity"


@pytest.mark.parametrize(
    ("dbfs", "room", "message"),
    [(-6, Room(), "-1.9 dBA, and no room is that quiet"), (-71, Room(noise_db=-10), "implausible")],
)
def test_an_implausible_calibration_is_refused(eegrig, tmp_path, mocker, dbfs, room, message):
    rig = simulated_rig(NOBODY, 0, Lab(room=room))
    mocker.patch("rig.setup.simulated.simulated_rig", return_value=rig)
    outcome = eegrig(*CALIBRATE.split(), dbfs)
    assert (outcome.code, message in outcome.err, snapshot(tmp_path)) == (1, True, {})


def test_a_large_change_is_queried_and_counts_against_the_limits(eegrig, tmp_path, mocker):
    noisy = Lab(room=Room(noise_db=42))  # so that 20 dB less is still plausible
    mocker.patch(
        "rig.setup.simulated.simulated_rig", side_effect=lambda *_: simulated_rig(RUN, 0, noisy)
    )
    assert json.loads(eegrig(*CALIBRATE.split(), -26).out)["notes"] == []

    class Doubter(Guide):
        def query(self, question):
            return False

    before = snapshot(tmp_path)
    with pytest.raises(MeasurementError, match="20 dB more sensitive"):
        calibrate_speaker("simulated", sensitivity_dbfs=-6, guide=Doubter())
    assert snapshot(tmp_path) == before

    beeps = "record motor-imagery --rig simulated --study s --subject 1 --set trials=1 --set"
    outcome = eegrig(*CALIBRATE.split(), -6)  # a script is not stopped
    assert (outcome.code, "20 dB louder" in outcome.out) == (0, True)
    outcome = eegrig(*beeps.split(), "level_db=70")  # truly 90
    assert (outcome.code, "calibrations differ by 20 dB" in outcome.err) == (2, True)
    assert "with reservations" in eegrig(*beeps.split(), "level_db=55").err

    assert "louder" not in eegrig(*CALIBRATE.split(), -26, "--accept-changes").out
    assert "run is good." in eegrig(*beeps.split(), "level_db=70").out


def test_a_large_change_of_the_display_is_noted(eegrig):
    command = ["calibrate", "display", "--rig=simulated", "--distance-cm=60", "--width-cm"]
    assert "Note" not in eegrig(*command, 53).out
    assert "2.52 times as many pixels" in eegrig(*command, 21).out  # inches, not centimetres
