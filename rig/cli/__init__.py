"""The eegrig command. Each subcommand is a thin call of a public function."""

import signal
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import analysis
import calibration
import drivers
import protocols
import rig
from rig.cli import (
    analyzing,
    calibrating,
    console,
    importing,
    recording,
    sessions,
    setup,
    verifying,
)

BAD_INPUT = 2

_LONGEST_WINDOWS_FOLDER = 247  # a file's path may have 12 characters more

# A traceback's local variables could hold EEG, so they are never shown.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(analyzing.demo)
app.command()(setup.init)
app.command()(setup.check)
app.add_typer(calibrating.app, name="calibrate")
app.command()(setup.simulate)
app.command()(recording.stimulus)
app.command()(console.console)
app.command()(sessions.session)
app.command()(recording.record)
app.command()(recording.recover)
app.command()(sessions.runs)
app.command()(sessions.exclude)
app.command()(sessions.relabel)
app.command()(sessions.note)
app.command("import")(importing.import_)
app.command()(analyzing.analyze)
app.command()(verifying.enroll)
app.command()(verifying.verify)
app.command()(verifying.monitor)
app.command()(verifying.forget)
app.command("list")(setup.list_)


def main() -> None:
    # Being told to quit ends a run as Ctrl-C does, with its EEG kept.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.default_int_handler)
    elif signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    for output in (sys.stdout, sys.stderr):
        output.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        app(_arguments(), prog_name="eegrig")
    except (
        analysis.StudyError,
        calibration.CalibrationError,
        drivers.DeviceError,
        protocols.ProtocolError,
        rig.RigError,
    ) as error:
        _refuse(str(error))
    except OSError as error:
        where = f" {error.filename}" if error.filename else ""
        _refuse(f"The system refused{where}: {error.strerror or error}. {_remedy(error)}")


def _arguments() -> list[str]:
    """Left to itself on Windows, Click expands *, ? and %NAME%, even in a quoted note or ID."""
    if sys.platform == "win32":  # whose shells leave ~ to the program
        return [
            str(Path.home() / word[2:]) if word.startswith(("~/", "~\\")) else word
            for word in sys.argv[1:]
        ]
    return sys.argv[1:]


def _remedy(error: OSError) -> str:
    if sys.platform == "win32":
        paths = (Path(str(name)).absolute() for name in (error.filename, error.filename2))
        if max(len(str(path)) for path in paths) > _LONGEST_WINDOWS_FOLDER:
            return "The path may be too long for Windows. Use a folder nearer the drive's root."
        if isinstance(error, PermissionError):
            return "Close any program that has it open, and check its permissions."
    return "Check the path, its permissions and the free space."


def _show_version(asked: bool) -> None:
    if asked:
        print(f"eegrig {version('eegrig')}")
        raise typer.Exit


@app.callback()
def _eegrig(
    _: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Record stimulus-evoked EEG, and measure how well it verifies who a person is."""


def _refuse(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
