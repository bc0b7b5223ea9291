"""A wrong unit, from whichever driver, on real EEG."""

from dataclasses import replace

import pytest

from drivers.amplifiers.interface import StreamInfo
from rig import check
from rig.judging.electrodes import doubt_amplitude
from rig.setup.devices import read_tape
from rig.setup.simulated import simulated_rig
from tests.support.simulation import RUN


@pytest.mark.real_data
@pytest.mark.parametrize(
    "file", ["epoc-pictures/sub1_F1.edf", "motor-imagery/S001R04.edf", "coded-vep/01-1.edf"]
)
def test_real_eeg_passes_in_its_own_unit_alone(data, file):
    tape = read_tape(data / file)
    stream = StreamInfo(device="a", sfreq=tape.sfreq, ch_names=tape.ch_names, origin="replayed")
    volts = tape.volts[:, : round(5 * tape.sfreq)]
    doubted = [bool(doubt_amplitude(volts * scale, stream)) for scale in (1e-6, 1e-3, 1, 1e3, 1e6)]
    assert doubted == [True, True, False, True, True]
    assert doubt_amplitude(volts * 0, stream) is None  # that is flat, and no matter of units


@pytest.mark.parametrize("scale", [1e-6, 1 / 32, 1e3])
def test_check_fails_and_names_the_unit(mocker, scale):
    rig = simulated_rig(RUN, 0)
    get_data = rig.amplifier.get_data
    rig.amplifier.get_data = lambda: replace(chunk := get_data(), volts=chunk.volts * scale)
    mocker.patch("rig.setup.simulated.simulated_rig", return_value=rig)
    mocker.patch("rig.preflight._Trial._sound", return_value=[])
    failed = [one.text for one in check("simulated") if one.state == "failed"]
    assert any("which no EEG has" in text for text in failed), failed
