"""The three calibrations on simulated hardware whose truth is awkward."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy.signal import fftconvolve

from calibration import Guide, MeasurementError
from calibration.levels.acoustics import measure_spectra
from calibration.levels.exposure import worst_excess
from calibration.profile import Curve
from calibration.speaker.sensitivity import Anchor
from drivers.simulated.amplifier import Link
from drivers.simulated.box import Box
from drivers.simulated.display import Panel
from drivers.simulated.room import Room
from rig import RigError, calibrate_speaker, record
from rig.calibrating import amplifier, display, speaker
from rig.setup.simulated import Lab, simulated_rig
from tests.support.outcome import snapshot
from tests.support.simulation import RUN, Heard, stimuli_of
from tests.support.studies import provenance_of

AWKWARD = Room(
    speaker_db=(
        (20, 75),
        (90, 104),
        (400, 112),
        (1500, 99),
        (7000, 114),
        (21_000, 118),
        (48_000, 92),
    ),
    microphone_db=((20, 128), (1000, 123), (9000, 119), (25_000, 127), (48_000, 134)),
    reverberation_db=-1,
    noise_db=38,
    distortion=0.2,
    dac_lag_s=0.0417,
    distance_cm=137,
    jitter_s=0.002,
)
UNITY = Curve(hz=(1, 48_000), db=(0, 0))


def measure_speaker(room, anchor=None, guide=None, spy=None):
    rig = simulated_rig(RUN, 0, Lab(room=room))
    if spy is not None:
        play = rig.card.play
        rig.card.play = lambda samples, *a, **k: (spy.append(samples), play(samples, *a, **k))[1]
    hz, db = zip(*room.microphone_db, strict=True)
    response, card = Curve(hz=hz, db=tuple(-np.array(db))), rig.card.open()
    return speaker.measure(
        rig.card,
        rig.clock,
        card.input_error_s,
        anchor or Anchor(calibrator_db=114),
        response,
        guide or Guide(),
    )


def at_ear(samples, room):
    return measure_spectra(
        fftconvolve(samples, room.at_ear)[: samples.size].astype(np.float32), 96_000
    )


@pytest.mark.parametrize("way", ["calibrator", "sensitivity", "meter"])
def test_the_speakers_truth_comes_back(way):
    played = []

    class Meter(Guide):
        def ask_number(self, question):
            return at_ear(played[-1][300_000:800_000], AWKWARD).level_db(UNITY)

    anchors = {
        "calibrator": Anchor(calibrator_db=114),
        "sensitivity": Anchor(sensitivity_dbfs=94 - 123),
        "meter": Anchor(meter_db="ask"),
    }
    figures = measure_speaker(AWKWARD, anchors[way], Meter(), played).figures
    hz, gain = np.arange(48_001), np.abs(np.fft.rfft(AWKWARD.at_ear, 96_000)) ** 2
    true_db = [
        10 * np.log10(gain[np.abs(np.log10(hz + 1e-9) - n / 10) < 0.05].mean())
        for n in range(20, 47)
    ]
    names = list(figures["response_db"])
    found_db = [
        figures["response_db"][name]
        for name in names[names.index("100") : names.index("40000") + 1]
    ]
    worst_db = np.abs(np.subtract(found_db, true_db)).max()
    late_ms = figures["latency_ms"] - AWKWARD.latency_s * 1000
    print(f"Simulated, {way}: worst band {worst_db:.2f} dB, latency {late_ms:+.3f} ms")
    assert worst_db < 0.5
    assert figures["response_db"]["50000"] is None
    assert figures["latency_ms"] == pytest.approx(AWKWARD.latency_s * 1000, abs=0.2)
    assert figures["pink_noise"]["z_db"] == pytest.approx(65, abs=0.5)
    band_db = 38 + 10 * np.log10((10**3.05 - 10**2.95) / 48_000)
    assert figures["noise_floor"]["third_octaves_db"]["1000"] == pytest.approx(band_db, abs=0.5)
    # Two tones of amplitude a give one of distortion × a² at their difference.
    difference_db = 10 * np.log10(
        gain[1000] * (0.2 * 2 * np.mean(played[-1][96_000:288_000] ** 2) / 2) ** 2 / 2
    )
    assert figures["distortion"]["audible_dba"] == pytest.approx(difference_db, abs=1)


@pytest.mark.parametrize("louder_db", [-15, 0, 20])
def test_sweeps_start_quiet_and_nothing_passes_a_limit(louder_db):
    room = replace(AWKWARD, speaker_db=tuple((hz, db + louder_db) for hz, db in AWKWARD.speaker_db))
    played = []
    measure_speaker(room, spy=played)
    sounds = [samples for samples in played if samples.any()]
    assert 10 * np.log10(np.mean(sounds[0] ** 2)) == pytest.approx(-70)
    heard = [fftconvolve(samples, room.at_ear).astype(np.float32) for samples in sounds]
    assert max(worst_excess(one, measure_spectra(one, 96_000), UNITY).db for one in heard) < 0
    assert max(np.abs(samples).max() for samples in sounds) < 1


@pytest.mark.parametrize(
    ("noise_db", "message", "loudest"),
    [
        (-20, "microphone is silent", 0),
        (38, "hears the room, but not the speaker", 10 ** (-40 / 10)),
    ],
)
def test_sweeps_that_are_not_heard_stay_quiet(noise_db, message, loudest):
    played, dead = [], replace(AWKWARD, speaker_db=((20, -99), (48_000, -99)), noise_db=noise_db)
    with pytest.raises(MeasurementError, match=message):
        measure_speaker(dead, Anchor(sensitivity_dbfs=-29), spy=played)
    assert max(np.mean(samples**2) for samples in played) == pytest.approx(loudest)


@pytest.mark.parametrize(
    ("refresh_hz", "latency_s", "gamma"), [(60, 0.0473, 1.83), (143.9, 0.0061, 2.61)]
)
def test_the_displays_truth_comes_back(refresh_hz, latency_s, gamma):
    panel = Panel(refresh_hz=refresh_hz, latency_s=latency_s, gamma=gamma, drops=0.01)
    rig = simulated_rig(RUN, 0, Lab(panel=panel, box=Box(drift_ppm=4000), light_on_card=True))
    figures = display.measure(rig, None, None, None, Guide())[1].figures
    late_ms = figures["latency_ms"] - latency_s * 1000
    print(f"Simulated: latency {late_ms:+.3f} ms, gamma {figures['gamma'] - gamma:+.3f}")
    assert figures["latency_ms"] == pytest.approx(latency_s * 1000, abs=0.2)
    assert figures["flash_ms"] == pytest.approx(1000 / refresh_hz, abs=0.2)
    assert figures["gamma"] == pytest.approx(gamma, abs=0.05)
    assert figures["refresh_hz"] == pytest.approx(refresh_hz, abs=0.01)
    assert figures["dropped_frames"] == pytest.approx(0.01 * figures["frames"], rel=0.7)
    five = figures["nearest_contrasts"]["5"]
    assert five["percent"] == pytest.approx(100 * (1 - (five["grey"] / 255) ** gamma), abs=0.15)
    assert five["percent"] == pytest.approx(5, abs=0.55)


def test_without_a_photodiode_it_says_what_was_not_measured():
    rig = simulated_rig(RUN, 0)
    rig = replace(rig, box=None, wiring=type(rig.wiring)())
    readings = {grey: round(0.4 + 120 * (grey / 255) ** 2.43, 1) for grey in (255, 0, 64, 128, 192)}
    result = display.measure(rig, readings, None, None, Guide())[1]
    assert result.figures["gamma"] == pytest.approx(2.43, abs=0.05)
    assert (result.figures["latency_ms"], "display_latency" in result.profile) == (None, False)
    assert "were not measured" in result.notes[0]


@pytest.mark.parametrize("delay_s", [0.0013, 0.2617])
def test_the_amplifiers_truth_comes_back(delay_s):
    link = Link(delay_s=delay_s, drift_ppm=-150, burst_s=0.05, loss=0.002)
    rig = simulated_rig(RUN, 0, Lab(link=link, phantom=True))
    figures = amplifier.measure(rig, "Fp1", Guide())[1].figures
    print(f"Simulated: delay {figures['delay_ms'] - delay_s * 1000:+.3f} ms")
    assert figures["delay_ms"] == pytest.approx(delay_s * 1000, abs=0.2)


def louder(points, db):
    return tuple((hz, level + db) for hz, level in points)


@pytest.mark.parametrize(
    ("command", "lab", "message"),
    [
        (
            "speaker --sensitivity -26",
            Lab(room=Room(speaker_db=louder(Room().speaker_db, -200), noise_db=-20)),
            "microphone is silent",
        ),
        (
            "speaker",
            Lab(room=Room(speaker_db=louder(Room().speaker_db, -200))),
            "but not the speaker",
        ),
        (
            "speaker",
            Lab(room=Room(microphone_db=louder(Room().microphone_db, -30))),
            "microphone clips",
        ),
        ("speaker", Lab(room=Room(noise_db=68)), "room is too loud"),
        ("display", Lab(box=Box(missed=1)), "Put it on the patch"),
        ("amplifier --channel Oz", Lab(phantom=True), "No pulse appears"),
    ],
)
def test_each_failure_has_its_message_and_keeps_the_profile(
    eegrig, tmp_path, mocker, command, lab, message
):
    (tmp_path / "simulated.calibration").mkdir()
    (tmp_path / "simulated.calibration/notes.txt").write_text("as it was")
    mocker.patch("rig.setup.simulated.simulated_rig", return_value=simulated_rig(RUN, 0, lab))
    before = snapshot(tmp_path)
    outcome = eegrig("calibrate", *command.split(), "--rig", "simulated", "--json")
    assert (outcome.code, json.loads(outcome.out)["saved"]) == (1, False)
    assert message in outcome.err.splitlines()[-1]
    assert snapshot(tmp_path) == before


def test_record_uses_the_latest_profile_and_warns_of_age_and_mode(eegrig, tmp_path):
    def recorded():
        heard, settings = Heard(), {"trials": 1}
        saved = record(
            "motor-imagery",
            rig="simulated",
            study="s",
            subject="a",
            settings=settings,
            progress=heard,
        )
        return provenance_of(saved.header)["calibration"], heard.warnings, saved

    done = {}
    for kind in ("speaker", "amplifier", "display"):
        done[kind] = json.loads(eegrig("calibrate", kind, "--rig", "simulated", "--json").out)
        assert "<strong>Simulated." in (tmp_path / done[kind]["page"]).read_text("utf-8")
    profile, warnings, saved = recorded()
    assert (set(profile["measured"]), warnings) == (set(done), [])
    assert profile["gamma"] == done["display"]["figures"]["gamma"]
    assert profile["amplifier_delay"]["seconds"] * 1000 == done["amplifier"]["figures"]["delay_ms"]
    for row in stimuli_of(saved):
        assert float(row["onset_predicted"]) == pytest.approx(float(row["onset"]), abs=0.0002)

    file = tmp_path / done["display"]["file"]
    content = json.loads(file.read_text("utf-8"))
    file.write_text(
        json.dumps(content | {"measured": (datetime.now(UTC) - timedelta(45)).isoformat()})
    )
    assert "45 days old" in recorded()[1][0]
    assert "45 days old" in eegrig("check", "--rig", "simulated").out
    content["mode"]["refresh_hz"] = 60
    file.with_name("display-9.json").write_text(json.dumps(content))
    profile, warnings, _ = recorded()
    assert "not used, since refresh_hz is 120, not 60" in warnings[0]
    assert "display" not in profile["measured"]
    for text, message in (("{", "is damaged"), ('{"format": 2}', "Upgrade eegrig")):
        file.with_name("display-9.json").write_text(text)
        assert message in eegrig("check", "--rig", "simulated").err


@pytest.mark.real_data
@pytest.mark.parametrize("name", ["umik1-0deg.txt", "umik1-90deg.txt"])
def test_a_umik_1_leaves_the_ultrasound_uncalibrated(data, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    text = (data / "sound" / name).read_text("utf-8")
    (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    done = calibrate_speaker("simulated", microphone_file=name)
    stored = json.loads(done.file.read_text("utf-8"))["profile"]["microphone"]
    rows = np.loadtxt([line for line in text.splitlines() if line[:1].isdigit()])
    assert stored["hz"] == rows[:, 0].tolist()
    assert np.ptp(stored["db"] + rows[:, 1]) < 0.002
    assert done.figures["response_db"]["16000"] > 0
    assert done.figures["response_db"]["20000"] is done.figures["distortion"] is None
    with pytest.raises(RigError, match="not calibrated above 20 kHz"):
        record(
            "ultrasound-response", rig="simulated", study="s", subject="a", settings={"duration": 1}
        )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("speaker --rig plain.toml --calibrator 94", "Set microphone_channel"),
        ("speaker --rig full.toml", "--calibrator 94"),
        ("speaker --rig full.toml --calibrator 94", "--mic-file"),
        ("speaker --rig full.toml --calibrator 9.4 --flat-to 20000", "cannot be 9.4"),
        ("display --rig plain.toml --photometer 0=1,255=100", "at least five greys"),
        ("display --rig plain.toml --width-cm 0.5", "from 5 to 2000"),
        ("amplifier --rig plain.toml", "nothing to make pulses"),
        ("amplifier --rig full.toml --channel Oz", "unsafe with a person connected"),
    ],
)
def test_bad_input_is_refused_before_any_device_opens(eegrig, tmp_path, command, message):
    (tmp_path / "plain.toml").write_text(plain := '[amplifier]\nkind = "synthetic"\n')
    more = '[sound]\nmicrophone_channel = 1\n[trigger]\nkind = "biosemi"\nport = "none"'
    (tmp_path / "full.toml").write_text(plain + more)
    outcome = eegrig("calibrate", *command.split())
    [line] = outcome.err.splitlines()
    assert (outcome.code, message in line) == (2, True)
