import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly, welch

from rig import make_stimulus
from rig.stimuli.music import has_ultrasound, resampled
from tests.support.outcome import snapshot
from tests.support.sound import write_music


def gain_db(before, after, rate):
    """By frequency, between the ramps."""
    hz, old = welch(
        before[rate // 10 : -rate // 10], rate, "blackmanharris", 8192, detrend=False, axis=0
    )
    _, new = welch(
        after[rate // 10 : -rate // 10], rate, "blackmanharris", 8192, detrend=False, axis=0
    )
    return hz, 10 * np.log10(new / old)


@pytest.mark.parametrize(
    ("name", "rate", "n_channels", "subtype"),
    [
        ("é.wav", 96_000, 6, "FLOAT"),
        ("a.flac", 88_200, 2, "PCM_16"),
        ("a.aiff", 192_000, 1, "PCM_24"),
    ],
)
def test_the_parts_are_split_at_20_khz(tmp_path, name, rate, n_channels, subtype):
    music = write_music(tmp_path / name, 1, rate, n_channels=n_channels, subtype=subtype)
    parts = {}
    for part in ("ultrasound", "audible", "both"):
        made = make_stimulus(music, tmp_path / f"{part}{music.suffix}", part=part)
        info = soundfile.info(made.file)
        assert (info.subtype, info.channels, info.samplerate) == ("PCM_24", n_channels, rate)
        assert (made.has_ultrasound, made.gain_db) == (True, 0)
        parts[part] = soundfile.read(made.file)[0]
        assert np.abs(parts[part][[0, -1]]).max() == 0
    whole = soundfile.read(music)[0]
    hz, ultrasound_db = gain_db(whole, parts["ultrasound"], rate)
    _, audible_db = gain_db(whole, parts["audible"], rate)
    assert ultrasound_db[hz < 19_500].max() < -90
    assert np.abs(ultrasound_db[hz > 20_300]).max() < 0.01
    assert audible_db[hz > 20_500].max() < -90
    assert np.abs(parts["ultrasound"] + parts["audible"] - parts["both"]).max() < 1e-6


def test_the_ramps_make_no_audible_click(tmp_path):
    loud = 0.9 * np.cos(2 * np.pi * 21_000 * np.arange(48_000) / 96_000)
    soundfile.write(tmp_path / "tone.wav", loud, 96_000, "FLOAT")
    made = make_stimulus(tmp_path / "tone.wav", tmp_path / "out.wav")
    power = np.abs(np.fft.rfft(soundfile.read(made.file)[0], 96_000)) ** 2
    assert 10 * np.log10(power[:18_000].sum() / power.sum()) < -100


def test_a_part_that_would_clip_is_lowered(eegrig, tmp_path):
    square = 0.999 * np.sign(np.sin(2 * np.pi * 1000 * (np.arange(48_000) + 0.5) / 96_000))
    soundfile.write(tmp_path / "square.wav", square, 96_000, "PCM_24")
    outcome = eegrig("stimulus", "square.wav", "--out", "out.flac", "--part", "audible")
    assert "lowered by 1." in outcome.err
    assert np.abs(soundfile.read(tmp_path / "out.flac")[0]).max() == pytest.approx(0.999, abs=1e-4)


@pytest.mark.real_data
def test_a_real_file_with_only_a_noise_floor(eegrig, data, tmp_path):
    music = data / "sound/96k-without-ultrasound.flac"
    assert "nothing but a noise floor" in eegrig("stimulus", music, "--out", "out.wav").err
    command = "record ultrasound-response --rig simulated --study s --subject a --set duration=5"
    outcome = eegrig(*command.split(), "--set", f"music={music}")
    assert (outcome.code, "noise floor" in outcome.err) == (2, True)


@pytest.mark.parametrize("floor", [0, 1e-5, 1e-3])
def test_a_resampled_cd_has_no_ultrasound(tmp_path, floor):
    cd = soundfile.read(write_music(tmp_path / "cd.wav", rate=44_100))[0]
    fast = resampled(cd, 44_100, 96_000)
    assert not has_ultrasound(fast + np.random.default_rng(0).normal(0, floor, fast.size), 96_000)


def test_faint_ultrasound_that_follows_the_music_counts(tmp_path):
    music = soundfile.read(write_music(tmp_path / "music.wav"))[0]
    audible = resample_poly(resampled(music, 96_000, 32_000), 3, 1, window=("kaiser", 14))
    assert has_ultrasound(audible + 0.003 * music, 96_000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gone.wav --out new/a.wav", "There is no music file"),
        ("48k.wav --out new/a.wav", "48000 Hz, too slowly to hold ultrasound"),
        ("text.wav --out new/a.wav", "no sound file"),
        ("cut.flac --out new/a.wav", "damaged"),
        ("nan.wav --out new/a.wav", "damaged"),
        ("brief.wav --out new/a.wav", "lasts 0.01 s"),
        ("nine.wav --out new/a.flac", "FLAC holds only eight"),
        ("nine.wav --out new/a.mp3", "no 24-bit format"),
        ("nine.wav --out 48k.wav", "already exists"),
    ],
)
def test_refusals(eegrig, tmp_path, arguments, message):
    write_music(tmp_path / "48k.wav", 0.3, rate=48_000)
    write_music(tmp_path / "brief.wav", 0.01)
    write_music(tmp_path / "nine.wav", 0.3, n_channels=9)
    soundfile.write(tmp_path / "nan.wav", np.full(48_000, np.nan), 96_000, "FLOAT")
    (tmp_path / "cut.flac").write_bytes(write_music(tmp_path / "a.flac", 1).read_bytes()[:90_000])
    (tmp_path / "text.wav").write_text("not sound")
    before = snapshot(tmp_path)
    outcome = eegrig("stimulus", *arguments.split())
    [line] = outcome.err.splitlines()
    assert (outcome.code, message in line) == (2, True)
    assert snapshot(tmp_path) == before
