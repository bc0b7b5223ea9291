"""What several subcommands take."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

import rig
from rig.cli.terminal import at_a_terminal as at_a_terminal
from rig.setup.allowances import Allow

CHECK_FAILED = 1

RigName = Annotated[str, Option("--rig", metavar="RIG", help='A rig file, or "simulated".')]
AsJson = Annotated[bool, Option("--json", help="Print JSON, for scripts.")]
Study = Annotated[Path, Option(metavar="DIR", help="The study folder; made if it is new.")]
Subject = Annotated[str, Option(metavar="ID", help="The participant's code, never a name.")]
Session = Annotated[
    str | None, Option(metavar="ID", help="By default today's session, or else the next number.")
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a parameter; repeatable.")
]
Allowed = Annotated[
    list[str] | None,
    Option("--allow", metavar="WHAT", help=f"Overrule a refusal: {', '.join(Allow)}."),
]
Screened = Annotated[
    bool, Option("--screened", help="Confirm consent, and screening for photosensitive epilepsy.")
]
WithConsole = Annotated[
    bool, Option("--console", help="Show the EEG in the browser, and operate it from there.")
]
Port = Annotated[int, Option(metavar="N", help="The console's port; by default any free one.")]
NoBrowser = Annotated[
    bool, Option("--no-browser", help="Only print the console's address, and do not open it.")
]
Window = Annotated[
    float | None,
    Option(metavar="S", help="Ignore events, and decide on each stretch of S seconds."),
]
Events = Annotated[
    list[str] | None, Option(metavar="NAME", help="Use the responses to this event; repeatable.")
]
Reference = Annotated[
    str | None,
    Option(metavar="average|none|A,B", help="Re-reference the EEG; by default only BioSemi's."),
]
AllowedChecks = Annotated[
    list[str] | None,
    Option("--allow", metavar="WHAT", help="Overrule a check: duplicates, missed."),
]

# What a file may not say of itself.
Sfreq = Annotated[
    float | None, Option(metavar="HZ", help="The sample rate, if the file does not say.")
]
Channels = Annotated[
    str | None,
    Option(
        metavar="A,B,...", help="The EEG channels to take, or names for channels that have none."
    ),
]
Unit = Annotated[
    str | None,
    Option(metavar="V|mV|uV|nV", help="The samples' unit, if the file's is missing or wrong."),
]
Stream = Annotated[
    str | None, Option(metavar="NAME", help="Which XDF stream, variable or sheet is the EEG.")
]
CntBits = Annotated[
    int | None,
    Option(metavar="16|32", help="Bits per sample in a CNT file, if eegrig cannot tell."),
]


def names_of(channels: str | None) -> list[str] | None:
    return None if channels is None else [n.strip() for n in channels.split(",") if n.strip()]


def pairs_of(settings: list[str] | None, flag: str = "--set") -> dict[str, str]:
    pairs = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals:
            raise rig.RigError(f"{flag} {setting} has no value. Write it as {flag} KEY=VALUE.")
        pairs[key.strip()] = value.strip()
    return pairs


def was_typed(context: Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"
