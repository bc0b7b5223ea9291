"""A stand-in for a Cyton's dongle on a pty, from OpenBCI's description of its packets."""

import os
import select
import threading
import time
from contextlib import contextmanager

from tests.support.needs import raw_pty

MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)


def _packet(number):
    """Each of its eight channels holds the packet's number."""
    return b"\xa0" + bytes([number % 256]) + number.to_bytes(3, "big") * 8 + bytes(6) + b"\xc0"


@contextmanager
def cyton(n_packets, lost=()):
    """Yields the port. Once started, it sends 250 packets a second."""
    (master, slave), done = raw_pty(), threading.Event()

    def serve():
        heard = b""
        while not (heard.endswith(b"b") or done.is_set()):
            if select.select([master], [], [], 0.05)[0]:
                heard = os.read(master, 64)
                os.write(master, b"OpenBCI V3 $$$" * (heard == b"v"))
        start_s = time.perf_counter()
        for number in range(n_packets):
            if done.wait(max(0, start_s + number / 250 - time.perf_counter())):
                return
            if number not in lost:
                os.write(master, _packet(number))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield os.ttyname(slave)
    finally:
        done.set()
        thread.join()
        os.close(master)
        os.close(slave)
