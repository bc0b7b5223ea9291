"""Subcommands that set a rig up."""

import json
import time
from contextlib import suppress
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import analysis
import drivers
import protocols
import rig
from rig.cli.options import CHECK_FAILED, AsJson, RigName
from rig.cli.printing import print_findings
from rig.cli.terminal import shown_progress


class Catalog(StrEnum):
    PROTOCOLS = "protocols"
    VERIFIERS = "verifiers"
    AMPLIFIERS = "amplifiers"


def init(
    context: typer.Context,
    file: Annotated[Path, Argument(metavar="[FILE]", help="The new file.")] = Path("rig.toml"),
    plan: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Write a paper's session instead, by default as plan.toml: ultrasound, "
            "invisible-flash, motor-imagery, cards or checkerboard.",
        ),
    ] = None,
) -> None:
    """Write a rig file for your devices, or the plan of a session."""
    if plan is None:
        print(f"Wrote {rig.init(file)}. Edit it, then run: eegrig check --rig {file}")
        return
    source = context.get_parameter_source("file")
    file = rig.init_plan(plan, Path("plan.toml") if source and source.name == "DEFAULT" else file)
    print(f"Wrote {file}. To rehearse it, run:")
    print(f"eegrig session {file} --rig simulated --study rehearsal --subject 01")


def check(
    rig_file: RigName,
    study: Annotated[
        Path, Option(metavar="DIR", help="Check that this folder's disk has room.")
    ] = Path(),
    as_json: AsJson = False,
) -> None:
    """Check the devices, the signal and the disk before you record."""
    with shown_progress() as progress:
        findings = rig.check(rig_file, study=study, progress=progress)
    if as_json:
        print(json.dumps([asdict(finding) for finding in findings], indent=2))
    else:
        print_findings(findings)
    if any(finding.state == "failed" for finding in findings):
        raise typer.Exit(CHECK_FAILED)


def simulate(
    kind: Annotated[
        str, Argument(metavar="biosemi|neuroscan|neuroscan16|curry|emotiv", help="Whose software.")
    ],
    rig_file: Annotated[
        Path, Option("--rig", metavar="FILE", help="A rig file for it, which lasts while it runs.")
    ] = Path("rehearsal.toml"),
    file: Annotated[Path | None, Option(metavar="EDF", help="Replay this recording.")] = None,
    port: Annotated[
        int, Option(metavar="N", help="The port to listen on; by default a free one.")
    ] = 0,
    fault: Annotated[
        list[str] | None,
        Option(
            metavar="KIND@S+S", help="Inject a fault: drop@20+2 is at 20 s, for 2 s; repeatable."
        ),
    ] = None,
) -> None:
    """Stand in for a vendor's software, to rehearse without it."""
    with rig.simulate(kind, rig_file, file=file, port=port, faults=fault or ()):
        print(f"Simulating {kind}. In another terminal, use --rig {rig_file}", flush=True)
        with suppress(KeyboardInterrupt):
            while True:
                time.sleep(1)


def list_(what: Catalog, as_json: AsJson = False) -> None:
    """Show the protocols, verifiers or amplifiers."""
    match what:
        case Catalog.PROTOCOLS:
            entries = protocols.list_protocols()
        case Catalog.VERIFIERS:
            entries = analysis.list_verifiers()
        case Catalog.AMPLIFIERS:
            entries = drivers.list_amplifiers()
    if as_json:
        print(json.dumps(entries, indent=2))
        return
    for entry in entries:
        parameters = [
            f"{key}={_typed(value)}" for key, value in entry.get("parameters", {}).items()
        ]
        print(f"{entry['name']}\n  {entry['summary']}\n  {' '.join(entry.get('keys', parameters))}")


def _typed(value: object) -> str:
    """A default, as --set would take it."""
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return "" if value is None else str(value)
