"""The ultrasound protocols through real PortAudio, checked by an audio loopback."""

import signal
import time

import numpy as np
import pytest
import soundfile
from scipy.signal import correlate, welch

from tests.support.sound import (
    JACK_PERIOD,
    jack_loopback,
    jack_recorder,
    pulse_loopback,
    read_jack_recording,
    write_music,
)
from tests.support.studies import assert_good, bids_errors, events_of, provenance_of

pytestmark = pytest.mark.bench

RATE = 96_000
RIG = '[amplifier]\nkind = "synthetic"\ndelay_ms = 0\n[sound]\n'
JACK = RIG + 'device = "system"\nsync_channel = 2\nmicrophone_channel = 1\nsync_return_channel = 2'
PULSE = RIG + 'device = "pulse"\nmicrophone_channel = 1'
ALLOW = "--allow=uncalibrated"


def band_db(samples, low_hz, high_hz):
    hz, density = welch(samples, RATE, "blackmanharris", 8192, detrend=False)
    return 10 * np.log10(density[(hz >= low_hz) & (hz < high_hz)].sum() * hz[1])


def test_spectrum_and_onsets_on_the_jack_loopback(screen, start_recording, tmp_path):
    music, _ = soundfile.read(write_music(tmp_path / "music.flac", seconds=2))
    with jack_loopback(screen.environment), jack_recorder(screen.environment, tmp_path / "out.wav"):
        settings = {"music": "music.flac", "duration": 2, "silence": 1}
        process = start_recording("ultrasound-response", JACK, ALLOW, **settings)
        assert process.wait(120) == 0, process.stderr.read()
    speaker, sync = read_jack_recording(tmp_path / "out.wav")
    [header] = tmp_path.rglob("*.vhdr")
    rows = [row for row in events_of(header) if row["gain_db"] != "n/a"]
    assert [row["trial_type"] for row in rows] == ["both", "audible", "ultrasound"]
    assert bids_errors(tmp_path / "study") == []
    assert_good(header)

    starts = np.flatnonzero(np.diff(1 * (sync > 0.5)) > 0) + 1
    both, audible, ultrasound = (speaker[start : start + 2 * RATE] for start in starts)
    for played in (both, audible, ultrasound):  # each starts at its sync pulse's very sample
        assert correlate(played, music).argmax() == music.size - 1
    gain_db, level_db = float(rows[0]["gain_db"]), band_db(ultrasound, 21_000, 48_000)
    assert level_db == pytest.approx(band_db(music, 21_000, 48_000) + gain_db, abs=0.2)
    assert band_db(ultrasound, 0, 18_000) < band_db(both, 0, 18_000) - 90
    assert band_db(audible, 22_000, 48_000) < level_db - 90

    for row in rows:
        assert (row["onset_source"], row["missed"], row["heard"]) == ("sensor", "0", "1.000000")
        # PortAudio puts the loop's one period on the wrong side, and the bound allows for it.
        lead_s = float(row["onset_predicted"]) - float(row["onset"])
        assert lead_s == pytest.approx(JACK_PERIOD / RATE, abs=0.003)
        assert float(row["onset_error"]) > lead_s
    for row in rows[::2]:
        assert float(row["onset_microphone"]) == pytest.approx(float(row["onset_card"]), abs=2e-4)
    assert rows[1]["onset_microphone"] == "n/a"  # a steady chord fits anywhere
    assert float(rows[2]["ultrasound_dbfs"]) == pytest.approx(level_db, abs=1)
    assert "ultrasound_db" not in rows[2]
    assert provenance_of(header)["allowed"] == ["uncalibrated"]


def test_personal_ultrasound_through_pulseaudio(screen, start_recording, tmp_path):
    (tmp_path / "pieces").mkdir()
    for seed, name in enumerate(["01.wav", "02.flac", "Common.aiff"]):
        write_music(tmp_path / "pieces" / name, seconds=1, seed=seed, n_channels=2)
    settings = {"music": "pieces", "duration": 1, "silence": 1, "lead_in": 1}
    with pulse_loopback(screen.environment, 96_000):
        process = start_recording("personal-ultrasound", PULSE, ALLOW, **settings)
        assert process.wait(120) == 0, process.stderr.read()
    [header] = tmp_path.rglob("*.vhdr")
    assert_good(header)
    rows = [row for row in events_of(header) if row["owner"] != "n/a"]
    owners = {row["trial_type"]: row["owner"] for row in rows}
    assert owners == {"personal": "01", "unrelated": "02", "common": "common"}
    assert {(row["onset_source"], row["missed"]) for row in rows} == {("sensor", "0")}


@pytest.mark.parametrize("tells_its_rate", [True, False])
def test_a_mixer_that_resamples_to_48_khz_is_caught(
    screen, start_recording, tmp_path, tells_its_rate
):
    write_music(tmp_path / "music.wav")
    with pulse_loopback(screen.environment, 48_000):
        if not tells_its_rate:  # without pactl, only the microphone can find out
            screen.environment["PATH"] = ""
        process = start_recording(
            "ultrasound-response", PULSE, ALLOW, music="music.wav", duration=2
        )
        assert process.wait(120) == 2
    assert f"{'is' if tells_its_rate else 'may be'} resampling to 48 kHz" in process.stderr.read()
    assert not (tmp_path / "study").exists()


def test_ctrl_c_silences_the_speaker_and_keeps_the_run(screen, start_recording, tmp_path):
    write_music(tmp_path / "music.wav", seconds=60)
    with jack_loopback(screen.environment), jack_recorder(screen.environment, tmp_path / "out.wav"):
        process = start_recording(
            "ultrasound-response", JACK, ALLOW, music="music.wav", duration=60
        )
        while not any(b'"both"' in file.read_bytes() for file in tmp_path.rglob("*.journal")):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 1
        time.sleep(1)
    speaker, sync = read_jack_recording(tmp_path / "out.wav")
    sounded_s = (np.flatnonzero(speaker)[-1] - (sync > 0.5).argmax()) / RATE
    last = events_of(next(tmp_path.rglob("*.vhdr")))[-1]
    assert last["trial_type"] == "both"
    assert sounded_s <= float(last["duration"]) + 0.25
