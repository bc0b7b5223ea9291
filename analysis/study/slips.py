"""Slips that would spoil a study without any error: a mistyped code, a rehearsal among real runs.

Each is put to the operator as a question. A script has nobody to ask, and gets a warning.
"""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from analysis.errors import StudyError
from analysis.progress import Progress
from analysis.study.changes.moving import settle
from analysis.study.journals import advice_to_recover
from analysis.study.names import looks_like_a_name

_LOOK_ALIKES = str.maketrans("oil", "011")
_NOUNS = {"subject": "person", "session": "session"}


def point_to_recover(study: Path, progress: Progress) -> None:
    """Deal with what a crash has left: settle a relabelling, and name any cut-off recording."""
    settle(study)
    if advice := advice_to_recover(study):
        progress.warn(advice)


def query_label(kind: str, name: str, known: Collection[str], progress: Progress) -> None:
    """Query a new subject or session that looks like a slip for a `known` one, or like a name."""
    if name in known:
        return
    if likely := next((one for one in sorted(known) if _alike(name, one)), None):
        _query(
            f"The study has no {kind} {name}, but it has {likely}, which may be the one you mean.",
            f"Is {name} a new {_NOUNS[kind]}?",
            f"Give --{kind} {likely}.",
            progress,
        )
    elif kind == "subject" and looks_like_a_name(name):
        _query(
            f"The subject {name} looks like a person's name, and a study should hold only codes.",
            "Is it a code?",
            "Give a code, such as --subject 01.",
            progress,
        )


def query_mixing(origin: str, others: Iterable[str], progress: Progress) -> None:
    """Query a run that would mix rehearsals with real runs. `others` are the study's origins."""
    origins = {origin, *(known := set(others))}
    if "simulated" in origins and len(origins) > 1:
        which = "the study has simulated runs"
        if origin == "simulated":
            which = "this run is simulated and the study has real ones"
        doubt = f"Analysis will leave out every simulated run, since {which}."
    elif origin == "replayed" and "live" in known:
        doubt = "This run replays a file into a study of live runs, and will be analyzed with them."
    else:
        return
    _query(doubt, "Add this run all the same?", "Keep rehearsals in their own --study.", progress)


def _query(doubt: str, question: str, remedy: str, progress: Progress) -> None:
    if (answer := progress.ask(f"{doubt} {question}")) is None:
        progress.warn(doubt)
    elif not answer:
        raise StudyError(f"Nothing was added to the study. {remedy}")


def _alike(one: str, other: str) -> bool:
    """Whether one may be a slip for the other: 01 for 1, O1 or S01, but not S01 for P01."""
    return bool(
        {_plain(one), _plain(_number(one))} & {_plain(other)}
        or _plain(_number(other)) == _plain(one)
    )


def _plain(name: str) -> str:
    if not re.search("[0-9]", name):  # then its letters stand for no digits
        return name.lower()
    return re.sub("(?<![0-9])0+(?=[0-9])", "", name.lower().translate(_LOOK_ALIKES))


def _number(name: str) -> str:
    return re.sub("^[A-Za-z]+(?=[0-9]+$)", "", name)
