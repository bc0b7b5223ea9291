"""The serial boxes' messages, and a StimTracker played by a thread on a pty."""

import os
import select
import struct
import threading
import time
from contextlib import contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import DeviceError
from drivers.boxes.cedrus import CedrusSettings, StimTracker
from drivers.boxes.stamper import Stamp
from drivers.boxes.uno import UnoBox, frame, take_frames
from tests.support.needs import raw_pty

ticks = st.integers(0, 2**32 - 1)


def in_pieces(take, content, cuts):
    received, taken = bytearray(), []
    for start, stop in zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True):
        received += content[start:stop]
        taken += take(received)
    return taken


def test_a_frame_as_the_manual_gives_it():
    assert frame(b"L", 1_000_000).hex(" ") == "a5 4c 40 42 0f 00 0c"


@given(st.lists(st.tuples(st.sampled_from([b"L", b"l", b"P"]), ticks)), st.sets(st.integers(0, 99)))
def test_frames_split_at_any_byte(frames, cuts):
    content = b"\x00boot" + b"".join(frame(*one) for one in frames)
    assert in_pieces(take_frames, content, cuts) == frames


@given(st.lists(st.tuples(st.booleans(), ticks)), st.sets(st.integers(0, 99)))
def test_cedrus_messages_split_at_any_byte(events, cuts):
    content, expected = b"junk", []
    for onset, at in events:
        content += struct.pack("<ccBcIB", b"o", b"A", 0, b"1" if onset else b"0", at, 0)
        content += struct.pack("<ccBcIB", b"o", b"K", 3, b"1", at, 0)  # a key, which is not ours
        content += b"_e5" + struct.pack("<I", at)
        expected += [Stamp(at, "light", onset), Stamp(at)]
    assert in_pieces(StimTracker("", {b"A": "light"})._take_stamps, content, cuts) == expected


@contextmanager
def stimtracker(timer_ms, generation=b"2"):
    """Once its light input is enabled, it reports an onset before each answer to a ping."""
    master, slave = raw_pty()
    done = threading.Event()

    def serve():
        enabled = False
        while not done.is_set():
            command = os.read(master, 64) if select.select([master], [], [], 0.02)[0] else b""
            enabled |= b"iuA1" in command
            now = struct.pack("<I", timer_ms() % 2**32)
            answers = {b"_c1": b"_xid3", b"_d4": generation}
            answers[b"_e5"] = (b"oA\x001" + now + b"\x00") * enabled + b"_e5" + now
            os.write(master, b"".join(answers[one] for one in answers if one in command))

    thread = threading.Thread(target=serve)
    thread.start()
    box = CedrusSettings(kind="cedrus", port=os.ttyname(slave)).create()
    try:
        yield box
    finally:
        box.close()
        done.set()
        thread.join()
        os.close(master)
        os.close(slave)


def test_a_stimtrackers_timer_may_wrap():
    start_s = time.perf_counter() + 1
    with stimtracker(lambda: int((time.perf_counter() - start_s) * 1000 // 1)) as box:
        box.open()
        edges, pings = [], []
        while not pings or pings[-1].sent_s < start_s + 0.3:
            time.sleep(0.05)
            new_edges, new_pings = box.read()
            edges, pings = edges + new_edges, pings + new_pings
    wrap_s = 2**32 / 1000 * (pings[0].device_s > 1e6)
    for ping in pings:
        assert ping.sent_s - 0.0011 <= start_s + ping.device_s - wrap_s <= ping.arrival_s
    assert [edge.device_s for edge in edges] == [ping.device_s for ping in pings[1:]]


def test_a_timer_that_resets_is_a_failure():
    with stimtracker(lambda: 5) as box:
        box.open()
        time.sleep(1)
        box.read()
        with pytest.raises(DeviceError, match="clock was reset"):
            box.read()


def test_the_wrong_box_or_port_is_named():
    with stimtracker(lambda: 0, generation=b"1") as box:
        with pytest.raises(DeviceError, match="first generation"):
            box.open()
        with pytest.raises(DeviceError, match=r"upload .*timing_box\.ino"):
            UnoBox(box._port_name).open()
    with pytest.raises(DeviceError, match="There is no serial port"):
        UnoBox("/dev/no-such-port").open()
