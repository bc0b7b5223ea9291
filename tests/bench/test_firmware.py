"""The timing box's real firmware under simavr, through pyserial."""

import signal
import time

import numpy as np
import pytest

from drivers import DeviceError
from drivers.boxes.trigger import SerialTrigger, TriggerSettings
from drivers.boxes.uno import UnoBox
from rig.timing.clockfit import fit_round_trips
from tests.support.uno import LIGHT_PIN, SOUND_PIN, running_uno

pytestmark = pytest.mark.bench


@pytest.fixture
def connected(built_uno):
    with running_uno(built_uno, drift_ppm=3000) as uno:
        box = UnoBox(uno.port)
        box.open()
        yield uno, box
        box.close()


def read_until(box, time_s):
    """Everything up to the first answer to a ping that was sent after `time_s`."""
    edges, pings = [], []
    while not pings or pings[-1].sent_s < time_s:
        time.sleep(0.05)
        new_edges, new_pings = box.read()
        edges, pings = edges + new_edges, pings + new_pings
    return edges, pings


def test_edges_come_back_on_the_hosts_clock(connected):
    uno, box = connected
    true_s = time.perf_counter() + 1 + 0.15 * np.arange(25)
    for at_s in true_s:
        uno.drive(at_s, LIGHT_PIN, 1)
        uno.drive(at_s + 0.008, LIGHT_PIN, 0)
    edges, pings = read_until(box, true_s[-1] + 0.5)
    assert [(edge.line, edge.rising) for edge in edges] == [("light", True), ("light", False)] * 25
    rose_s, fell_s = np.array([edge.device_s for edge in edges]).reshape(-1, 2).T
    assert np.diff(rose_s) == pytest.approx(0.15 * 1.003, abs=20e-6)
    assert fell_s - rose_s == pytest.approx(0.008, abs=100e-6)
    clock = fit_round_trips(*np.array(pings).T)
    assert (np.abs(clock.to_host(rose_s) - true_s) <= clock.error_s(rose_s)).all()

    lit = [(at_s, value >> 2 & 1) for at_s, port, value in uno.unplug() if port == "B"]
    times_s, levels = np.array(lit).T
    changed_s = times_s[np.diff(levels, prepend=0) != 0]
    assert changed_s[::2] == pytest.approx(true_s, abs=30e-6)
    assert changed_s[1::2] == pytest.approx(true_s + 0.02, abs=200e-6)


def test_a_tone_is_one_pulse(connected):
    uno, box = connected
    start_s = time.perf_counter() + 1
    for half_wave in range(200):
        uno.drive(start_s + half_wave / 2000, SOUND_PIN, 1 - half_wave % 2)
    edges, _ = read_until(box, start_s + 0.4)
    assert [(edge.line, edge.rising) for edge in edges] == [("sound", True), ("sound", False)]
    assert edges[1].device_s - edges[0].device_s == pytest.approx(0.0998, abs=0.0003)


def test_every_code_reaches_the_pins_after_junk(connected):
    uno, box = connected
    trigger = SerialTrigger(TriggerSettings(kind="uno", port=uno.port), shared=box)
    trigger.open()
    for code in range(1, 256):
        box.write(b"\xa5T")
        trigger.send(code)
        time.sleep(0.01)
    read_until(box, time.perf_counter() + 0.1)
    ports, codes = {"B": 0, "C": 0}, []
    changes = uno.unplug()
    for (at_s, port, value), (next_s, *_) in zip(changes, [*changes[1:], [np.inf]], strict=True):
        ports[port] = value
        if next_s - at_s > 5e-6:
            codes.append(ports["B"] << 6 | ports["C"])
    assert [code for code in codes if code] == list(range(1, 256))
    assert codes[-1] == 0


def test_a_busy_port_and_an_unplugged_box_are_named(connected):
    uno, box = connected
    with pytest.raises(DeviceError, match="is busy"):
        UnoBox(uno.port).open()
    uno.unplug()
    with pytest.raises(DeviceError, match="fell silent"):
        read_until(box, np.inf)


def test_the_emulator_says_when_it_was_starved(built_uno):
    with running_uno(built_uno) as uno:
        start_s = time.perf_counter()
        time.sleep(0.1)
        uno.process.send_signal(signal.SIGSTOP)
        time.sleep(0.5)
        uno.process.send_signal(signal.SIGCONT)
        time.sleep(0.1)
        uno.unplug()
    assert 0.3 / (time.perf_counter() - start_s) < uno.share_behind <= 1
