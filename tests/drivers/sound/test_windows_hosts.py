"""Windows' host interfaces, against a stand-in that does what PortAudio's source says of them."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from calibration.profile import Profile
from calibration.store import Calibration
from drivers.sound.dropouts import unflagged_losses_s
from drivers.sound.interface import Tick
from rig import check
from rig.setup.in_force import speaker_mode
from rig.setup.loading import load_rig

RIG = '[amplifier]\nkind = "synthetic"\n[sound]\n'


@pytest.fixture
def sounddevice(monkeypatch, mocker):
    module = mocker.MagicMock(PortAudioError=OSError)
    module.query_devices.return_value = {"name": "Card", "hostapi": 0, "max_output_channels": 8}
    module.query_hostapis.return_value = {"name": "Windows WASAPI"}

    def make_stream(channels, callback, **_):
        times = SimpleNamespace(currentTime=1, outputBufferDacTime=1.1, inputBufferAdcTime=0)
        out = np.empty((96_000, channels), np.float32)
        return mocker.MagicMock(latency=0.1, start=lambda: callback(out, len(out), times, 0))

    module.OutputStream.side_effect = make_stream
    monkeypatch.setitem(sys.modules, "sounddevice", module)
    return module


def card_of(folder, keys=""):
    (folder / "rig.toml").write_text(RIG + keys)
    return load_rig(folder / "rig.toml").card


@pytest.mark.parametrize(
    ("keys", "present", "opened"),
    [("", 8, 2), ("sync_channel = 2", 8, 2), ("sync_channel = 3", 8, 4), ("", 1, 1)],
)
def test_no_output_is_left_to_copy_its_neighbour(sounddevice, tmp_path, keys, present, opened):
    sounddevice.query_devices.return_value["max_output_channels"] = present
    card_of(tmp_path, keys).open()
    assert sounddevice.OutputStream.call_args.kwargs["channels"] == opened


@pytest.mark.parametrize(
    ("stored", "keys", "opened", "holds"),
    [
        ({}, "", 1, True),  # the first release did not store the number
        ({"output channels": 1}, "", 1, True),
        ({"output channels": 2}, "", 2, True),
        ({"output channels": 3}, "sync_channel = 3", 4, False),
    ],
)
def test_a_speaker_plays_as_it_was_calibrated(tmp_path, stored, keys, opened, holds):
    mode = {"rate": 96_000, "speaker_channel": 1} | stored
    made = Calibration(
        kind="speaker", simulated=False, mode=mode, profile=Profile(), figures={}, notes=[]
    )
    (tmp_path / "rig.calibration").mkdir()
    (tmp_path / f"rig.calibration/{made.stem}.json").write_text(made.model_dump_json())
    card = card_of(tmp_path, keys)
    assert card.n_outputs == opened
    assert (not made.changes(speaker_mode(card.settings, None))) == holds


@pytest.mark.parametrize("api", ["MME", "Windows DirectSound", "Windows WASAPI", "ASIO"])
def test_check_warns_of_the_hosts_that_resample(sounddevice, tmp_path, mocker, api):
    mocker.patch("rig.preflight._Trial._amplifier", return_value=[])
    sounddevice.query_hostapis.return_value = {"name": api}
    assert card_of(tmp_path, "rate = 96000").open().flags_dropouts == ("WASAPI" not in api)
    notes = [one.text for one in check(tmp_path / "rig.toml") if one.subject == "sound"]
    assert any("WASAPI or ASIO" in text for text in notes) == (api[-3:] in ("MME", "und"))


@pytest.mark.parametrize("drift_ppm", [-200, 200])
@pytest.mark.parametrize("lost_s", [0, 0.01, 0.3])
def test_a_dropout_is_told_from_late_callbacks_and_drift(drift_ppm, lost_s):
    rng, blocks = np.random.default_rng(0), np.arange(30_000)
    dac_s = blocks * 0.02 * (1 + drift_ppm * 1e-6) + lost_s * (blocks >= 7000)
    dac_s += rng.exponential(0.001, blocks.size) + 0.015 * (abs(blocks % 500 - 250) < 15)
    ticks = [Tick(1920 * n, at_s, 0.0, False) for n, at_s in enumerate(dac_s)]
    losses_s = unflagged_losses_s(ticks, 96_000)
    assert np.flatnonzero(losses_s).tolist() == [7000] * bool(lost_s)
    assert losses_s.sum() == pytest.approx(lost_s, abs=0.002)
