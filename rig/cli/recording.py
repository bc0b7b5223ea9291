"""Subcommands that make recordings."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import rig
from protocols.sounds import Part
from rig.cli.console import opened_console
from rig.cli.options import (
    CHECK_FAILED,
    Allowed,
    NoBrowser,
    Port,
    RigName,
    Screened,
    Session,
    Settings,
    Study,
    Subject,
    WithConsole,
    at_a_terminal,
    pairs_of,
)
from rig.cli.printing import print_saved
from rig.cli.terminal import shown_progress


def record(
    protocol: Annotated[
        str,
        Argument(metavar="PROTOCOL", help="A name from eegrig list protocols, or your own script."),
    ],
    rig_file: RigName,
    study: Study,
    subject: Subject,
    session: Session = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Decides the random order; by default a new one.")
    ] = None,
    settings: Settings = None,
    allow: Allowed = None,
    screened: Screened = False,
    console: WithConsole = False,
    port: Port = 0,
    no_browser: NoBrowser = False,
) -> None:
    """Run a protocol once, and add the run to a study."""
    asked: dict[str, Any] = {"subject": subject, "session": session, "seed": seed}
    asked |= {"settings": pairs_of(settings), "allow": allow or (), "screened": screened}
    if console:
        with opened_console(rig_file, study, port, no_browser) as page:
            saved = page.record(protocol, **asked)
    else:
        with shown_progress() as progress:
            saved = rig.record(
                protocol,
                rig=rig_file,
                study=study,
                confirm=typer.confirm if at_a_terminal() else None,
                watch=None if rig_file == "simulated" else progress.watch,
                progress=progress,
                **asked,
            )
    print_saved(saved)
    if saved.verdict == "failed":
        raise typer.Exit(CHECK_FAILED)


def stimulus(
    music: Annotated[
        Path, Argument(metavar="MUSIC", help="WAV, FLAC or AIFF, at 88.2 kHz or more.")
    ],
    out: Annotated[Path, Option(metavar="FILE", help="A new .wav, .flac or .aiff file.")],
    part: Annotated[Part, Option(help="The part to keep.")] = "ultrasound",
) -> None:
    """Split music at 20 kHz, and write one part of it."""
    with shown_progress() as progress:
        made = rig.make_stimulus(music, out, part=part, progress=progress)
    print(f"Wrote {made.file}: {made.seconds:.1f} s at {made.rate} Hz, {made.level_dbfs:.1f} dBFS.")


def recover(
    study: Annotated[Path, Argument(metavar="DIR", help="The study folder.")],
    deleted: Annotated[
        bool, Option("--deleted", help="Also bring back runs that were deleted.")
    ] = False,
) -> None:
    """Add the recordings that a crash kept out of a study."""
    with shown_progress() as progress:
        runs = rig.recover(study, deleted=deleted, progress=progress)
    for saved in runs:
        print_saved(saved)
    print(f"Runs recovered: {len(runs)}.")
