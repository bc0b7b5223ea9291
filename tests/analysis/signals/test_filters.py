import numpy as np
import pytest
from scipy.signal import butter, filtfilt, firls, freqz, resample_poly, sosfiltfilt

from analysis.features import vep
from analysis.signals import filters, montage, recursive
from analysis.signals.eeg import Eeg
from analysis.signals.resampling import resampled
from tests.support.signals import brainlike

TIMES_S = np.arange(256) / 512
AROUND_C3 = ("C1", "C5", "CP3", "FC3")


def bump(at_s, height):
    return height * np.exp(-0.5 * ((TIMES_S - at_s) / 0.006) ** 2)


@pytest.mark.parametrize(
    "edge", [vep.HIGH_PASS, vep.LOW_PASS, *vep.BAND_EDGES["alpha"], *vep.BAND_EDGES["beta"]]
)
def test_filters_reach_their_attenuation(edge):
    pass_hz, stop_hz, attenuation_db = edge
    hz, response = freqz(filters.equiripple(512.0, *edge), worN=2**15, fs=512)
    side, gain_db = np.sign(stop_hz - pass_hz), 20 * np.log10(np.abs(response) + 1e-20)
    assert gain_db[side * (hz - stop_hz) >= 0].max() <= -attenuation_db
    assert np.abs(gain_db[side * (hz - pass_hz) <= 0]).max() < 0.5


def test_filters_move_no_peak():
    taps = filters.equiripple(512.0, *vep.LOW_PASS)
    assert filters.apply_fir(bump(0.25, 1), taps).argmax() == 128
    eeg = Eeg(bump(0.25, 1)[None], 512.0, ("Oz",))
    assert filters.band_pass(filters.resample(eeg, 128.0), 1, 35).volts.argmax() == 32


@pytest.mark.parametrize("order", [1, 3, 10])
@pytest.mark.parametrize("hz", [2, 4, 15, 40, 50])
def test_butterworth_has_the_textbook_gain_twice_over(order, hz):
    low, high, warped = np.tan(np.pi * np.array([4, 40, hz]) / 128)
    gain = 1 / (1 + ((warped**2 - low * high) / (warped * (high - low))) ** (2 * order))
    tone = np.sin(2 * np.pi * hz * np.arange(3840) / 128)
    found = filters.butterworth(tone, 128, 4, 40, order)
    assert found[1500:-1500] == pytest.approx(gain * tone[1500:-1500], abs=1e-6)


@pytest.mark.parametrize("size", [2, 128, 256, 257])
def test_short_rows_are_filtered_as_long_ones_are(size):
    signals = 4200 + brainlike(6 * size).reshape(2, 3, size)
    sections = butter(4, (4, 40), "band", fs=128, output="sos")
    expected = sosfiltfilt(sections, signals, padlen=size - 1)
    assert filters.butterworth(signals, 128, 4, 40) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("size", "padding"), [(1, 0), (2, 1), (64, 63), (300, 10), (30_000, 256)])
@pytest.mark.parametrize(("band_hz", "order"), [((1, 4), 4), ((52, 58), 4), ((4, 40), 3)])
def test_filtering_by_blocks_is_scipys(size, padding, band_hz, order):
    signals = 4200 + np.random.default_rng(0).normal(size=(2, 3, size))
    expected = sosfiltfilt(
        butter(order, band_hz, "band", fs=128, output="sos"), signals, padlen=padding
    )
    found = recursive.both_ways(signals, recursive.butterworth(128, *band_hz, order), padding)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("size", [1, 33, 30_001])
@pytest.mark.parametrize(("up", "down"), [(1, 1), (1, 2), (1, 128), (64, 125), (4, 5), (2, 1)])
def test_resampling_by_blocks_is_scipys(size, up, down):
    signals = 50 + np.random.default_rng(0).normal(size=(3, size))
    expected = resample_poly(signals, up, down, axis=1, padtype="edge")
    np.testing.assert_allclose(resampled(signals, up, down), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("size", [128, 1000])
@pytest.mark.parametrize("order", [2, 4, 10])
def test_the_least_squares_filter_is_scipys(order, size):
    taps = firls(order + 1, [0, 4, 4, 40, 40, 64], [0, 0, 1, 1, 0, 0], fs=128)
    signals = 4200 + brainlike(6 * size).reshape(2, 3, size)
    expected = filtfilt(taps, 1, signals, padlen=3 * order)
    assert filters.least_squares(signals, 128, 4, 40, order) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("weight", [1 / 4, 1 / 8])
def test_hjorth_subtracts_the_four_neighbours(weight):
    names = ("Cz", "C3", "Oz", *AROUND_C3, "FC1")
    eeg = Eeg(np.eye(8), 128.0, names)
    [derived] = filters.hjorth(eeg, ["C3"], weight).volts
    assert derived.tolist() == [0, 1, 0, *[-weight] * 4, 0]
    assert (eeg.volts == np.eye(8)).all()


@pytest.mark.parametrize(
    ("gains", "referenced"),
    [([1, 2, 6], [-2, -1, 3]), ([1, 0, 3], [-1, 0, 1]), ([0, 2, 0], [0, 2, 0]), ([2], [2])],
)
def test_the_average_reference_is_that_of_the_live_channels(gains, referenced):
    wave = 1e-5 * np.sin(np.arange(512))
    eeg = Eeg(np.outer(gains, wave), 128.0, ("O1", "Oz", "O2")[: len(gains)])
    assert filters.average_reference(eeg).volts == pytest.approx(np.outer(referenced, wave))


def test_hjorth_with_few_neighbours_or_none():
    eeg = Eeg(np.eye(4), 128.0, ("C3", "Cz", "P3", "EXG1"))
    derived = filters.hjorth(eeg, ["C3", "EXG1"], 1 / 4).volts
    assert derived.tolist() == [[1, -0.5, -0.5, 0], [0, 0, 0, 1]]


def test_a_numbered_cap_has_no_places():
    assert montage.placed(f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)) == []
    assert montage.placed(["c3", "OZ", "EXG1"]) == ["c3", "OZ"]


def test_the_right_hemisphere_and_the_view_from_above():
    assert montage.on_the_right(["AF3", "AF4", "Cz", "T8", "TP10", "X2"]) == ["AF4", "T8", "TP10"]
    places = np.array([montage.from_above(name) for name in ("Cz", "Fpz", "T8", "T7", "Oz")])
    assert places == pytest.approx(np.array([[0, 0], [0, 1], [1, 0], [-1, 0], [0, -1]]), abs=0.05)


def test_the_p100_is_the_first_maximum_in_its_window():
    response = bump(0.040, 5) + bump(0.0703, -2) + bump(0.0898, 1) + bump(0.1133, 3)
    assert vep.find_vep_peaks(response, 512) == vep.Peaks(n75=36, p100=46, n135=51, flagged=False)
    rising = vep.find_vep_peaks(TIMES_S, 512)
    assert (rising.p100, rising.flagged) == (60, True)


def test_peak_measures():
    response = bump(36 / 512, -2) + bump(52 / 512, 3) + bump(70 / 512, -4)
    found = vep.measure(response[None, None], ["P100", "N75", "N135", "P100-N75", "P100-N135"])
    assert found[0, 0] == pytest.approx([3, -2, -4, 5, 7], abs=1e-4)


@pytest.mark.parametrize(
    ("band", "hz", "ratio"),
    [("beta", 6, 0), ("beta", 22, 1), ("beta", 40, 0), ("alpha", 11.5, 1), ("alpha", 22, 0)],
)
def test_power_ratio_of_a_tone(band, hz, ratio):
    tone = np.hanning(256) * np.sin(2 * np.pi * hz * TIMES_S)
    assert vep.power_ratio(tone, band) == pytest.approx(ratio, abs=0.05)
