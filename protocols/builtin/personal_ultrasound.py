"""Ultrasound of a personal, an unrelated and a common piece (Nakanishi and Maruoka 2020, §3)."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from protocols.context import Context
from protocols.errors import ProtocolError
from protocols.folders import MUSIC, files_by_name
from protocols.sounds import Music
from protocols.timeline import Play, Step, Wait, instruct
from protocols.units import Decibels, Seconds, SecondsOrZero


def timeline(
    context: Context,
    *,
    music: Path | None = None,
    duration: Seconds = 30.0,
    lead_in: Seconds = 30.0,
    silence: Seconds = 120.0,
    level_db: Decibels = 70.0,
    start: SecondsOrZero = 0.0,
    reading: Seconds = 15.0,
) -> Iterator[Step]:
    """Yield the steps. `music` is a folder with a piece for each subject, and one "common"."""
    pieces = _pieces(music, context)
    owners = {
        "personal": context.subject,
        "unrelated": _next_stranger(pieces, context),
        "common": "common",
    }
    yield instruct("Close your eyes and sit still. You may hear nothing.", seconds=reading)
    for position, kind in enumerate(context.shuffled(list(owners))):
        yield Wait(seconds=silence if position else lead_in, event="silence")
        piece = Music(
            file=pieces[owners[kind]],
            owner=owners[kind],
            part="ultrasound",
            start=start,
            seconds=duration,
            level_db=level_db,
        )
        yield Play(piece, event=kind, details={"owner": owners[kind]})


def _pieces(folder: Path | None, context: Context) -> Mapping[str, Path | None]:
    if folder is None:
        return dict.fromkeys([context.subject, "common", *(context.others or ["stranger"])])
    return files_by_name(folder, MUSIC, required=[context.subject, "common"])


def _next_stranger(pieces: Mapping[str, object], context: Context) -> str:
    """Whose piece to play as "unrelated": the least heard one, with ties taken in turn."""
    owners = sorted(set(pieces) - {"common"})
    if named := [name for name in owners if not (name.isascii() and name.isalnum())]:
        raise ProtocolError(
            f"The piece {named[0]!r} is not named for a subject. Rename it to its owner's ID, "
            "or move it out of the music folder."
        )
    own = owners.index(context.subject)
    others = owners[own + 1 :] + owners[:own]
    if not others:
        raise ProtocolError("The music folder holds nobody else's piece. Add another subject's.")
    heard = Counter(row.get("owner") for row in context.earlier_events)
    turn = context.earlier_runs % len(others)
    # A deleted run, or a piece that was added later, leaves one to be caught up on.
    return min(others[turn:] + others[:turn], key=lambda owner: heard[owner])
