"""Opening a serial port."""

import errno
import sys
from contextlib import suppress

import serial

from drivers.errors import DeviceError

_READ_TIMEOUT_S = 0.02


def open_port(name: str, baud: int) -> serial.Serial:
    try:
        port = serial.Serial(name, baud, timeout=_READ_TIMEOUT_S, write_timeout=1, exclusive=True)
    except (OSError, ValueError) as error:
        raise DeviceError(_explain(name, error)) from error
    # FTDI chips hold received bytes for 16 ms. Only Linux lets a program change that.
    if sys.platform == "linux":
        with suppress(Exception):
            port.set_low_latency_mode(True)
    return port


def _explain(name: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    # Windows gives no number, and calls a busy port forbidden.
    if code in (errno.EAGAIN, errno.EBUSY) or (code is None and "PermissionError" in str(error)):
        return f"The port {name} is busy. Close the program that has it, such as a serial monitor."
    if code == errno.EACCES:
        return f"You may not open {name}. Join the group that owns it (dialout), and log in again."
    return (
        f"There is no serial port {name}. Plug the box in, or correct port in the rig file. "
        f"Ports present: {_ports_present()}."
    )


def _ports_present() -> str:
    try:
        from serial.tools.list_ports import comports
    except AttributeError:  # Wine lacks a function of Windows' that it looks up
        return "unknown"
    return ", ".join(port.device for port in comports()) or "none"
