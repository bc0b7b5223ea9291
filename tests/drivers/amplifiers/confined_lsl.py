"""The LSL driver against the real library. test_lsl.py runs this file in a network namespace."""

from dataclasses import replace

import numpy as np
import pytest

from drivers import DeviceError
from drivers.amplifiers.interface import Flag
from drivers.amplifiers.tape import Tape
from drivers.clock import HostClock
from protocols import Wait
from rig import check
from rig.setup.loading import load_rig
from tests.drivers.amplifiers.test_amplifiers import assert_the_contract
from tests.support.lsl import outlet
from tests.support.simulation import Heard, column, plan_of, run
from tests.support.studies import events_of
from tests.support.vendors import create, cue_times_s, noise_tape, read_from, side_by_side

TICKS = plan_of(*[Wait(seconds=0.5, event="tick")] * 4)
EPOC = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")


def test_the_contract():
    with outlet(noise_tape(), "contract"), outlet(noise_tape(), "other", kind="signal"):
        amplifier = create({"kind": "lsl"})
        try:
            assert_the_contract(amplifier, HostClock())
        finally:
            amplifier.release()


def recorded(folder, tape, keys, **stream):
    """Checks each onset. Returns each gap's first sample and length, and the warnings."""
    folder.mkdir()
    (folder / "rig.toml").write_text(f'[amplifier]\nkind = "lsl"\n{keys}')
    with outlet(tape, folder.name, **stream) as started_s:
        saved = run(folder / "study", load_rig(folder / "rig.toml"), TICKS, heard := Heard())
    rows = events_of(saved.header)
    ticks = [row for row in rows if row["trial_type"] == "tick"]
    stored = np.fromfile(saved.header.with_suffix(".eeg"), "<f4", 1)
    first = np.abs(tape.volts[0, :2000] * 1e6 - stored).argmin()
    true_s = cue_times_s(folder) - started_s[0] - first / tape.sfreq
    assert len(ticks) == 4
    assert (np.abs(column(ticks, "onset") - true_s) <= column(ticks, "onset_error")).all()
    gaps = [row for row in rows if row["trial_type"] == "BAD_gap"]
    spans = np.array([column(gaps, "onset"), column(gaps, "duration")]).T * tape.sfreq
    return (spans + np.array([first, 0])).round().tolist(), heard.warnings


def test_the_first_epoc_through_openvibe(tmp_path):
    """The type, the unit and the stamps from 0 are those of its acquisition server's source."""
    tape, first_s = replace(noise_tape(128, 14), ch_names=EPOC), []

    def since_start(taken_s):
        first_s.append(taken_s)
        return 1e-6 + taken_s - first_s[0]

    openvibe = {"kind": "signal", "units": "unknown", "burst": 32, "stamp": since_start}
    gaps, warnings = recorded(tmp_path / "openvibeSignal", tape, "", **openvibe)
    assert gaps == []
    assert any("states no unit" in text for text in warnings)


def _channels():
    tape = Tape(noise_tape().volts * 1e3, 256, ("Counter", "O1", "O1", "TRIG"))
    tape.volts[3] = np.where(np.arange(tape.volts.shape[1]) % 50, -1, 7)
    with outlet(tape, "channels", units="millivolts", per_volt=1):
        return tape, *read_from({"kind": "lsl", "name": "channels", "trigger_channel": "TRIG"}, 150)


def _emotivpro():
    names = ("Timestamp", "Counter", "Interpolate", "AF3", "HardwareMarker")
    tape = Tape(noise_tape(n_channels=5).volts, 256, names)
    tape.volts[2] = 1e-6 * (np.arange(tape.volts.shape[1]) == 70)
    with outlet(tape, "EmotivDataStream-EEG", units=["seconds", "", "", "microvolts", ""]):
        return read_from({"kind": "lsl", "name": "EmotivDataStream-EEG"}, 100)


def _in_counts(name, **keys):
    with outlet(noise_tape(), name, units="counts", per_volt=1e9):
        return read_from({"kind": "lsl", "name": name, **keys}, 100)


def _two_streams():
    with outlet(noise_tape(), "mine"), outlet(noise_tape(), "theirs"):
        return read_from({"kind": "lsl"}, 1)


def _checked(folder):
    (folder / "rig.toml").write_text('[amplifier]\nkind = "lsl"\nname = "checked"')
    with outlet(noise_tape(), "checked", units=None, per_volt=1, burst=64, stamp=lambda _: 0):
        return [one for one in check(folder / "rig.toml") if one.subject == "amplifier"]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lsl")

    def record(name, **stream):
        return lambda: recorded(folder / name, noise_tape(), f'name = "{name}"', **stream)

    cases = {
        "loss": record("loss", skipped=range(700, 740)),
        "behind": record("behind", stamp=lambda taken_s: taken_s - 30),
        "ahead": record("ahead", stamp=lambda taken_s: taken_s + 1.7e9, burst=32),
        "bursts": record("bursts", stamp=lambda _: 0, burst=32),
        "channels": _channels,
        "emotivpro": _emotivpro,
        "counts": lambda: _in_counts("counts"),
        "declared": lambda: _in_counts("declared", unit="nV"),
        "two": _two_streams,
        "check": lambda: _checked(folder),
    }
    return side_by_side(lambda case: cases[case](), cases)


def test_a_loss_is_measured_by_steady_stamps(outcomes):
    assert outcomes["loss"].result()[0] == [[700, 40]]


@pytest.mark.parametrize("case", ["behind", "ahead", "bursts"])
def test_other_clocks_and_bursts_lose_no_event_and_no_sample(outcomes, case):
    assert outcomes[case].result()[0] == []


def test_units_bookkeeping_and_an_idle_trigger(outcomes):
    tape, info, chunk = outcomes["channels"].result()
    assert (info.ch_names, info.not_eeg) == (("Counter", "O1", "Ch3"), ("Counter",))
    assert chunk.volts[:, :150] == pytest.approx(tape.volts[:3, :150] / 1e3)
    assert chunk.triggers[49:52].tolist() == [0, 7, 0]
    assert info.doubts == ()


def test_emotivpros_stream_is_late_and_marks_what_it_filled_in(outcomes):
    info, chunk = outcomes["emotivpro"].result()
    assert (info.delay_s, info.delay_error_s, info.doubts) == (0.2, 0.2, ())
    assert np.flatnonzero(chunk.flags & Flag.INTERPOLATED).tolist() == [70]


def test_a_unit_that_is_no_voltage_must_be_declared(outcomes):
    with pytest.raises(DeviceError, match=r"E1 in 'counts'.*Set unit in"):
        outcomes["counts"].result()
    volts = outcomes["declared"].result()[1].volts
    assert volts[:, :100] == pytest.approx(noise_tape().volts[:, :100])


def test_a_neighbours_stream_is_not_taken(outcomes):
    with pytest.raises(DeviceError, match="set name in"):
        outcomes["two"].result()


def test_check_passes_bursts_and_doubts_a_missing_unit(outcomes):
    findings = outcomes["check"].result()
    assert any(one.state == "not checked" and "no unit" in one.text for one in findings), findings
    assert not any("lost or held up" in one.text for one in findings)
