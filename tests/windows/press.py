"""Usage: python press.py PROCESS KEY. Presses a key in the console of another process."""

import ctypes
import struct
import sys

_EVENTS = {"ctrl+c": 0, "ctrl+break": 1}


def press(process, key):
    kernel = ctypes.windll.kernel32
    kernel.FreeConsole()
    assert kernel.AttachConsole(process)
    if key in _EVENTS:  # it goes to every process of that console, this one too
        kernel.GenerateConsoleCtrlEvent(_EVENTS[key], 0)
    else:
        import msvcrt

        escape = struct.pack("<H2xiHHHHI", 1, True, 1, 0x1B, 1, 0x1B, 0)  # an INPUT_RECORD
        with open("CONIN$", "r+b", buffering=0) as console:  # noqa: PTH123
            handle = ctypes.c_void_p(msvcrt.get_osfhandle(console.fileno()))
            assert kernel.WriteConsoleInputW(handle, escape, 1, ctypes.byref(ctypes.c_ulong()))


if __name__ == "__main__":
    press(int(sys.argv[1]), sys.argv[2])
