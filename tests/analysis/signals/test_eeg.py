import numpy as np
import pytest

from analysis.signals.eeg import FLAT_VOLTS, Eeg


@pytest.mark.parametrize("size", [2, 3, 50])
def test_an_epoch_is_usable_if_half_of_its_channels_vary_enough(size):
    rng = np.random.default_rng(0)
    spreads = FLAT_VOLTS * 10 ** rng.uniform(-1.5, 2, (4, 400, 1))
    epochs = 4e-3 + spreads * rng.standard_t(2, size=(4, 400, size))
    expected = (epochs.std(axis=2) < FLAT_VOLTS).mean(axis=0) <= 0.5
    eeg = Eeg(epochs.reshape(4, -1), size, tuple("abcd"))
    assert 0 < expected.mean() < 1
    assert (eeg.usable(np.arange(400.0), 1) == expected).all()
