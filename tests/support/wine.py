"""Reaching Linux's programs from under Wine."""

import ctypes
import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory


def run_on_linux(name, path, options, environment):
    """The output of a program in .venv. Wine can start it, but not wait for it or hear it."""
    import _winapi

    program = f"{os.environ['EEGRIG_LINUX_PROGRAMS']}/{name}"
    with TemporaryDirectory() as folder:
        script = 'unset PYTHONPYCACHEPREFIX; "$@" >"$0/part"; mv "$0/part" "$0/whole"'
        command = ["Z:/bin/sh", "-c", script, _on_linux(folder), program, _on_linux(path), *options]
        line = subprocess.list2cmdline(command)
        _winapi.CreateProcess(None, line, None, None, False, 0, environment, None, None)
        deadline_s = time.monotonic() + 120
        while not (output := Path(folder, "whole")).exists():
            assert time.monotonic() < deadline_s, f"{name} did not end"
            time.sleep(0.1)
        return output.read_bytes()


def _on_linux(path):
    convert = ctypes.cdll.kernel32.wine_get_unix_file_name
    convert.restype = ctypes.c_char_p
    return convert(str(path)).decode()
