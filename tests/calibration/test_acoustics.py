import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration import CalibrationError
from calibration.levels.acoustics import a_weighting, c_weighting, decibels, measure_spectra
from calibration.profile import Curve
from calibration.speaker.microphone import anchored, read_response

FLAT = Curve(hz=(1, 48_000), db=(100, 100))
# IEC 61672-1, table 3: from 10 Hz to 20 kHz in third octaves.
A_DB = """-70.4 -63.4 -56.7 -50.5 -44.7 -39.4 -34.6 -30.2 -26.2 -22.5 -19.1 -16.1 -13.4 -10.9 -8.6
    -6.6 -4.8 -3.2 -1.9 -0.8 0 0.6 1.0 1.2 1.3 1.2 1.0 0.5 -0.1 -1.1 -2.5 -4.3 -6.6 -9.3"""
C_DB = """-14.3 -11.2 -8.5 -6.2 -4.4 -3.0 -2.0 -1.3 -0.8 -0.5 -0.3 -0.2 -0.1 0 0 0 0 0 0 0 0 0 -0.1
    -0.2 -0.3 -0.5 -0.8 -1.3 -2.0 -3.0 -4.4 -6.2 -8.5 -11.2"""
TABLE = "20.5\t-1.25\n1000\t0.5\n20000\t3\n"


@pytest.mark.parametrize(("weighting", "table"), [(a_weighting, A_DB), (c_weighting, C_DB)])
def test_the_weightings_are_the_standards(weighting, table):
    found_db = decibels(weighting(10 ** (np.arange(10, 44) / 10)))
    assert found_db.round(1).tolist() == [float(value) for value in table.split()]


@given(st.integers(50, 30_000), st.integers(0, 999))
def test_a_spectrum_holds_all_the_power_however_short_the_sound(size, seed):
    samples = np.random.default_rng(seed).normal(size=size).astype(np.float32)
    samples -= samples.mean()
    assert measure_spectra(samples, 8000).power() == pytest.approx(samples.var(), rel=0.01)


def test_a_tone_has_its_level_in_its_band():
    tone = 0.1 * np.sqrt(2) * np.sin(2 * np.pi * 100 * np.arange(96_000) / 48_000)
    levels = measure_spectra(tone.astype(np.float32), 48_000).levels(FLAT)
    assert (levels.z_db, levels.c_db, levels.a_db) == pytest.approx((80, 79.7, 60.9), abs=0.1)
    assert levels.third_octaves_db["100"] == pytest.approx(80, abs=0.1)


def test_a_loud_moment_in_a_quiet_piece_counts():
    piece = np.zeros(480_000, np.float32)
    piece[100_000:148_000] = np.random.default_rng(0).normal(0, 0.1, 48_000)
    spectra = measure_spectra(piece, 48_000)
    assert (spectra.level_db(FLAT), spectra.loudest_db(FLAT)) == pytest.approx((70, 80), abs=0.5)


@pytest.mark.parametrize(
    "text",
    [
        '"Sens Factor =-1.2dB, SERNO: 7000000"\n"Auto-generated 90-degree file"\n' + TABLE,
        "*1000Hz\t-41.0\n\n" + TABLE,
        "* Freq(Hz), SPL(dB), Phase(degrees)\n0, 0, 0\n"
        + TABLE.replace("\t", ", ").replace("\n", ", 12.5\n"),
        TABLE.replace("\t", ","),
        TABLE.replace("\t", "   ").replace("\n", " \n  "),
        TABLE.replace(".", ","),
        TABLE.replace(".", ",").replace("\t", ";"),
        TABLE.replace(".", ",").replace("\t", " "),
        '"20,5","-1,25"\n1000,"0,5"\n20000,3\n',
        TABLE.replace("20000", "2.0E+04").replace("-", "−"),
    ],
)
def test_a_microphone_file_as_people_save_it(text):
    assert read_response(text, "mic.txt") == Curve(hz=(20.5, 1000, 20_000), db=(-1.25, 0.5, 3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("no numbers", "0 lines of numbers"),
        ("20,5,-1,25\n1000,0,0,5", "Line 1 .* is not hertz"),
        ("20 1.5\n1,000 0.5\n20,000 3.0", "Line 2 .* is not hertz"),
        ("20 94\n1000 95", "Line 1 .* is not hertz"),
        ("20 1\n1000 0\n500 2", "fall at line 3"),
        ("0.02 1\n20 0", "does not span 1 kHz"),
    ],
)
def test_an_ambiguous_microphone_file_is_refused(text, message):
    with pytest.raises(CalibrationError, match=message):
        read_response(text, "mic.txt")


@given(st.text('0123456789.,;-e \t\n"x', max_size=60))
def test_any_text_gives_a_rising_curve_or_one_message(text):
    try:
        curve = read_response("10 0\n" + text + "\n900000 0", "mic.txt")
    except CalibrationError:
        return
    assert (np.diff(curve.hz) > 0).all()
    assert np.abs(curve.db).max() <= 60


def test_the_gain_is_subtracted_and_never_extrapolated():
    microphone = anchored(read_response(TABLE, "mic.txt"), full_scale_db=120)
    assert microphone.db == (121.75, 120, 117.5)
    assert microphone.power_gain(np.array([20.0, 20_001.0])).tolist() == [0, 0]
