"""Each trigger box's bytes, read from the other end of a pty."""

import os
import select
import time

import pytest

from drivers import DeviceError
from drivers.boxes.trigger import SerialTrigger, TriggerSettings
from tests.support.needs import raw_pty

# The baud rate, the greeting, the bytes of a code, and those that reset the lines.
BOXES = {
    "biosemi": (115_200, b"", lambda n: bytes([n]), b""),
    "triggerbox": (2_000_000, b"\0", lambda n: bytes([n]), b"\0"),
    "cedrus": (115_200, b"mp\x02\0\0\0", lambda n: b"mh" + bytes([n, 0]), b""),
    "blackbox": (115_200, b"RR00", lambda n: bytes([n]).hex().upper().encode(), b"00"),
    "mmbts": (9600, b"", lambda n: bytes([n]), b""),
    "mmbts-latching": (9600, b"\0", lambda n: bytes([n]), b"\0"),
    "labhackers": (115_200, b"WRITE 0\n", lambda n: f"WRITE {n}\n".encode(), b"WRITE 0\n"),
}


@pytest.fixture
def line():
    master, slave = raw_pty()
    with os.fdopen(master, "rb", 0) as far_end, os.fdopen(slave, "rb", 0):
        yield far_end, os.ttyname(slave)


def read(far_end, size, wait_s=5):
    data = b""
    while len(data) < size and select.select([far_end], [], [], wait_s)[0]:
        data += far_end.read(size - len(data))
    return data


@pytest.mark.parametrize("kind", BOXES)
def test_every_code_arrives_intact_and_is_reset_by_the_boxs_rule(line, kind):
    (far_end, port), (baud, greeting, encode, reset) = line, BOXES[kind]
    trigger = SerialTrigger(TriggerSettings(kind=kind, port=port, pulse_ms=2))
    trigger.open()
    termios = pytest.importorskip("termios")
    assert termios.tcgetattr(far_end)[5] == getattr(termios, f"B{baud}")
    assert read(far_end, len(greeting)) == greeting
    for code in range(1, 256):
        sent_s = time.perf_counter()
        trigger.send(code)
        assert read(far_end, len(encode(code) + reset)) == encode(code) + reset
        assert not reset or time.perf_counter() - sent_s >= 0.002
    for code in (0, 256):
        with pytest.raises(DeviceError, match="from 1 to 255"):
            trigger.send(code)
    trigger.close()
    assert read(far_end, 1, wait_s=0.05) == b""


def test_a_pending_reset_does_not_cut_the_next_code_short(line):
    trigger = SerialTrigger(TriggerSettings(kind="triggerbox", port=line[1], pulse_ms=100))
    trigger.open()
    trigger.send(1)
    trigger.send(2)
    trigger.close()
    assert read(line[0], 5, wait_s=0.2) == b"\0\1\2\0"
