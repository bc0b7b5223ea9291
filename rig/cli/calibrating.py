"""The subcommands of calibrate."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

import calibration
import rig
from rig.cli.options import CHECK_FAILED, AsJson, RigName, at_a_terminal

app = typer.Typer(no_args_is_help=True, help="Measure the speaker, the display or the amplifier.")

AcceptChanges = Annotated[
    bool, Option("--accept-changes", help="Save it even if it differs much from the last one.")
]


class _TerminalGuide(calibration.Guide):
    """Talks to the operator on the error stream, which leaves the output free for --json."""

    def __init__(self, rig_file: str, accept_changes: bool) -> None:
        self._accept_changes = accept_changes
        self._attended = at_a_terminal() and rig_file != "simulated"

    def tell(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def wait(self, text: str) -> None:
        self.tell(f"{text} Then press Enter." if self._attended else text)
        if self._attended:
            sys.stdin.readline()

    def confirm(self, question: str) -> bool:
        return self._attended and typer.confirm(question, err=True)

    def query(self, question: str) -> bool | None:
        if self._accept_changes:
            return True
        return typer.confirm(question, err=True) if at_a_terminal() else None

    def ask_number(self, question: str) -> float | None:
        while at_a_terminal():
            try:
                return _number(typer.prompt(question, prompt_suffix=" ", err=True))
            except calibration.CalibrationError as error:
                self.tell(str(error))
        return None


@app.command()
def speaker(
    rig_file: RigName,
    calibrator: Annotated[
        float | None, Option(metavar="DB", help="The level of your calibrator's tone: 94 or 114.")
    ] = None,
    sensitivity: Annotated[
        float | None,
        Option(metavar="DBFS", help="Without a calibrator: the level at which 94 dB is recorded."),
    ] = None,
    meter: Annotated[
        str | None,
        Option(
            metavar="ask|DB", help="Without either: a sound level meter's reading of the noise."
        ),
    ] = None,
    mic_file: Annotated[
        Path | None, Option(metavar="FILE", help="The microphone's calibration file.")
    ] = None,
    flat_to: Annotated[
        float | None,
        Option(metavar="HZ", help="Without that file: the frequency up to which it is flat."),
    ] = None,
    accept_changes: AcceptChanges = False,
    as_json: AsJson = False,
) -> None:
    """Measure the speaker's level, response and latency at the ear."""
    measure = partial(
        rig.calibrate_speaker,
        rig_file,
        calibrator_db=calibrator,
        sensitivity_dbfs=sensitivity,
        meter_db=None if meter is None else "ask" if meter == "ask" else _number(meter),
        microphone_file=mic_file,
        flat_to_hz=flat_to,
    )
    _report(measure, _TerminalGuide(rig_file, accept_changes), as_json)


@app.command()
def display(
    rig_file: RigName,
    photometer: Annotated[
        str | None,
        Option(
            metavar="ask|GREY=CD,...", help="A photometer's reading of each grey, for the gamma."
        ),
    ] = None,
    width_cm: Annotated[
        float | None, Option(metavar="CM", help="The width of the screen's picture.")
    ] = None,
    distance_cm: Annotated[
        float | None, Option(metavar="CM", help="The distance from the eyes to the screen.")
    ] = None,
    accept_changes: AcceptChanges = False,
    as_json: AsJson = False,
) -> None:
    """Measure the display's refresh rate, latency, gamma and size."""
    measure = partial(
        rig.calibrate_display,
        rig_file,
        luminances=None if photometer is None else _luminances(photometer),
        width_cm=width_cm,
        distance_cm=distance_cm,
    )
    _report(measure, _TerminalGuide(rig_file, accept_changes), as_json)


@app.command()
def amplifier(
    rig_file: RigName,
    channel: Annotated[
        str | None, Option(metavar="NAME", help="The EEG channel that gets the pulses.")
    ] = None,
    nobody_connected: Annotated[
        bool, Option("--nobody-connected", help="Confirm that nobody wears the electrodes.")
    ] = False,
    accept_changes: AcceptChanges = False,
    as_json: AsJson = False,
) -> None:
    """Measure how long the amplifier delays the EEG. Nobody may wear it."""
    measure = partial(
        rig.calibrate_amplifier, rig_file, channel=channel, nobody_connected=nobody_connected
    )
    _report(measure, _TerminalGuide(rig_file, accept_changes), as_json)


def _report(
    measure: Callable[..., "rig.Calibrated"], guide: calibration.Guide, as_json: bool
) -> None:
    try:
        done = measure(guide=guide)
    except calibration.MeasurementError as error:
        verdict = f"{error} Nothing was saved; any earlier calibration still holds."
        print(f"Failed: {verdict}", file=sys.stderr)
        if as_json:
            print(json.dumps({"saved": False, "verdict": verdict}, indent=2))
        raise typer.Exit(CHECK_FAILED) from error
    if as_json:
        print(json.dumps({"saved": True} | asdict(done), indent=2, default=str))
        return
    print(*done.summary, *(f"Note: {note}" for note in done.notes), sep="\n")
    print(f"Verdict{' (simulated)' * done.simulated}: {done.verdict} See {done.page}")


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError as error:
        raise calibration.CalibrationError(f"{text!r} is no number. Type one like 70.5.") from error


def _luminances(text: str) -> dict[int, float] | Literal["ask"]:
    if text == "ask":
        return "ask"
    try:
        pairs = (pair.split("=") for pair in text.split(","))
        return {int(grey): float(luminance) for grey, luminance in pairs}
    except ValueError as error:
        raise calibration.CalibrationError(
            "--photometer takes ask, or readings with decimal points, like 0=0.2,128=27,255=121."
        ) from error
