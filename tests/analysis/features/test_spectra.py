import numpy as np
import pytest
import pywt
import scipy.signal
from mne.time_frequency import tfr_array_morlet
from scipy import signal as scipy_signal
from scipy.spatial.distance import pdist

from analysis.features import spectra, wavelets
from analysis.features.correlation import channel_correlations
from analysis.features.spectra import welch
from tests.support.signals import brainlike

HZ = np.array([4.0, 8.0, 16.0])  # whole scales, at which PyWavelets has a known delay


def test_the_density_equals_scipys_periodogram():
    hz, density = spectra.power_spectrum(brainlike(3840), 128)
    expected_hz, expected = scipy_signal.periodogram(brainlike(3840), 128)
    assert hz == pytest.approx(expected_hz)
    assert density[1:-1] == pytest.approx(expected[1:-1], rel=1e-9)


@pytest.mark.parametrize(("band", "count"), [((8, 13), 150), ((13, 30), 510), ((8, 40), 960)])
def test_bands_hold_the_papers_bins(band, count):
    assert spectra.band_spectrum(brainlike(3840), 128, *band).size == count


def test_each_partition_is_the_mean_of_24_bins():
    logs = np.log10(scipy_signal.periodogram(brainlike(3840), 128)[1][240:1200])
    found = spectra.partition_means(brainlike(3840), 128, 8, 40, 40)
    assert found == pytest.approx(logs.reshape(40, 24).mean(axis=1))


@pytest.mark.parametrize("signal", [brainlike(32), np.zeros(3840)])
def test_a_short_or_dead_signal_fills_every_partition(signal):
    assert np.isfinite(spectra.partition_means(signal, 128, 8, 40, 40)).sum() == 40


def test_the_spectrogram_is_scipys_but_for_its_scale():
    window = np.hamming(256)
    expected = scipy_signal.spectrogram(brainlike(1280), 128, window, noverlap=128, detrend=False)
    found = spectra.spectrogram(brainlike(1280), 128)[1] / np.mean(window**2)
    assert found[:, 1:-1] == pytest.approx(expected[2].T[:, 1:-1])


def test_the_growth_rate_of_an_exponential():
    assert spectra.growth_rates(3 * np.exp(0.2 * np.arange(6))) == pytest.approx([0.2] * 5)


def test_correlations_are_pearsons_only_if_centred():
    epoch = 20 + brainlike(14 * 128).reshape(14, 128)
    for centre, metric in ((True, "correlation"), (False, "cosine")):
        [found] = channel_correlations(epoch[None], centre)
        assert found == pytest.approx(1 - pdist(epoch, metric), abs=1e-12)
    assert not channel_correlations(np.zeros((3, 10)), centre=False).any()


def test_the_scalogram_equals_mnes():
    signal = brainlike(512)
    expected = tfr_array_morlet(signal[None, None], 128, HZ, 5, zero_mean=True, output="power")
    assert wavelets.scalogram(signal, 128, HZ, 5) == pytest.approx(expected[0, 0], rel=1e-9)


def test_the_scalogram_follows_that_of_pywavelets():
    signal, morlet = brainlike(1024), f"cmor{2 * (5 / (2 * np.pi)) ** 2}-1.0"
    expected = np.abs(pywt.cwt(signal, 128 / HZ, morlet, precision=16)[0]) ** 2
    # PyWavelets differentiates an integrated wavelet, which delays it by half a sample.
    expected = (expected[:, 1:] + expected[:, :-1]) / 2
    for ours, theirs in zip(wavelets.scalogram(signal, 128, HZ, 5), expected, strict=True):
        assert np.corrcoef(ours[:-1], theirs)[0, 1] > 0.999


@pytest.mark.parametrize("size", [127, 128])
def test_alignment_undoes_a_cyclic_shift(size):
    template, shifts = np.random.default_rng(0).random((3, size)), [0, 1, 40, size - 1]
    rolled = np.array([np.roll(template, shift, axis=1) for shift in shifts])
    assert wavelets.best_shifts(rolled, template).tolist() == shifts
    assert (wavelets.aligned(rolled, template) == template).all()


def test_region_means():
    scalograms = np.arange(16.0).reshape(1, 2, 8)
    assert wavelets.region_means(scalograms, 2).tolist() == [[1.5, 5.5, 9.5, 13.5]]
    assert wavelets.region_means(scalograms, 32).tolist() == [list(range(16))]


@pytest.mark.parametrize("size", [3, 128, 251, 1000])
@pytest.mark.parametrize("robust", [False, True])
def test_welchs_density_is_scipys(size, robust):
    signals = 4200 + np.random.default_rng(0).normal(size=(2, 40, 1000)).cumsum(axis=2)
    options = {"detrend": "linear", "average": "median"} if robust else {}
    hz, expected = scipy.signal.welch(signals, 128, nperseg=size, **options)
    found_hz, found = welch(signals, 128, size, below_hz=70, robust=robust)
    assert found_hz == pytest.approx(hz)
    np.testing.assert_allclose(found, expected, rtol=1e-6)
