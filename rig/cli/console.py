"""The subcommand that opens the operator's page."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import rig
from rig.cli.options import NoBrowser, Port, RigName, Study
from rig.cli.terminal import Shown


def console(rig_file: RigName, study: Study, port: Port = 0, no_browser: NoBrowser = False) -> None:
    """Fit, record and review in the browser. Ctrl-C closes it."""
    with opened_console(rig_file, study, port, no_browser) as page:
        page.serve()


@contextmanager
def opened_console(
    rig_file: str, study: Path | None, port: int, no_browser: bool
) -> Iterator["rig.Console"]:
    with rig.Console(rig_file, study, port=port, browser=not no_browser, progress=Shown()) as page:
        # monitor has no study, and all of its lines are JSON.
        print(page.address if study else json.dumps({"console": page.address}), flush=True)
        yield page
