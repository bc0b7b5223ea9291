"""BrainVision's marker file. MNE misplaces or refuses a marker with a comma in its text."""

import re
from pathlib import Path

from analysis.errors import StudyError
from analysis.files.text import read_text
from analysis.importing.request import Request
from analysis.signals.events import Event

_ENTRY = re.compile(r"(?im)^[ \t]*(Mk[0-9]+)[ \t]*=(.*)(\n?)")
_COUNT = re.compile(r"\s*-?[0-9]{1,13}(\.[0-9]*)?\s*")  # a date has 20 digits
_N_FIELDS = 5  # type, text, position, length and channel


def read_markers(request: Request, file: Path, sfreq: float) -> list[Event]:
    entries = {}
    listed = _ENTRY.findall(read_text(file, "BrainVision marker file"))
    for number, (key, entry, line_end) in enumerate(listed):
        fields = entry.split(",")
        if not line_end and not "".join(fields[_N_FIELDS - 1 :]):
            request.note("it is cut short within its markers; the whole ones were kept.")
        elif entry.strip():
            entries[number, key] = fields
    # Some programs give every marker a date of 0.
    ends = [fields[_N_FIELDS - 1 :] for fields in entries.values() if fields[0] != "New Segment"]
    dated = all([field.strip() for field in end[-2:]] == ["0", "0"] for end in ends)
    return [
        _event(request, f"{key} of {file}", fields[:-1] if dated and fields[5:] else fields, sfreq)
        for (_, key), fields in entries.items()
    ]


def _event(request: Request, where: str, fields: list[str], sfreq: float) -> Event:
    if fields[0] == "New Segment":
        fields = fields[:_N_FIELDS]
    while len(fields) > _N_FIELDS and not _COUNT.fullmatch(fields[-1]):
        fields = fields[:-1]  # a date, or Analyzer's flags
    # The numbers are counted from the end, so that the text may have commas.
    n_words = max(2, len(fields) - 3)
    position, length, *_ = *fields[n_words:], "", ""
    if not _COUNT.fullmatch(position) or not _COUNT.fullmatch(length.strip() or "0"):
        raise StudyError(
            f"The marker {where} has no position and length after its text. "
            r"If the text has a comma, write \1 for it."
        )
    name = f"{fields[0]}/{','.join(fields[1:n_words])}".replace(r"\1", ",")
    if n_words > 2:
        request.note(rf"a marker has a comma in place of \1, and was read as {name[:60]!r}.")
    # Positions count from 1, but some programs begin at 0.
    onset_s = (float(position) - (float(position) != 0)) / sfreq
    return Event(onset_s, float(length.strip() or 0) / sfreq, name)
