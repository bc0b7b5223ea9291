"""Debian's Chromium under Playwright, and a console for it to open."""

import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.needs import program

LAPTOP = {"width": 1366, "height": 650}  # what a browser leaves of 768 rows
_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_OFFLINE)


@contextmanager
def running(folder, arguments, environment=None):
    """An eegrig command in a process of its own. With a console, `address` is what it printed."""
    command = [sys.executable, "-m", "eegrig", *map(str, arguments)]
    has_console = "console" in arguments or "--console" in arguments
    with (
        (folder / "stderr").open("w") as stderr,
        subprocess.Popen(
            command + ["--no-browser"] * has_console,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
        ) as process,
    ):
        try:
            process.address = process.stdout.readline().strip() if has_console else None
            yield process
        finally:
            process.kill()
