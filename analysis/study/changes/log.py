"""A run's record of changes. It is an entry of its _eeg.json, so it goes wherever the run goes.

A copy lies beside the run's journal, so that a run which is made anew from it keeps its record.
"""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from analysis.errors import StudyError
from analysis.files.staging import replace_text
from analysis.files.text import read_text
from analysis.study.journals import journal_path
from analysis.study.names import RunId
from analysis.study.reader import read_sidecar
from analysis.study.recording import RESTORE

KEY = "EEGRigChanges"
CHANGES_FORMAT = 1


class Change(BaseModel, frozen=True):
    action: Literal["exclude", "include", "note", "relabel"]
    text: str = ""  # the reason, the note, or the run's name before
    time: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC).replace(microsecond=0))


class _Log(BaseModel):
    format: int = CHANGES_FORMAT
    changes: list[Change] = []


def read(file: Path) -> list[Change]:
    """The changes to the run whose EEG file this is, oldest first."""
    return _parsed(_sidecar(file).get(KEY, {}), file)


def exclusion(changes: Sequence[Change]) -> str | None:
    """Why the run is excluded, if it is."""
    decisions = [one for one in changes if one.action in ("exclude", "include")]
    return decisions[-1].text if decisions and decisions[-1].action == "exclude" else None


def add(study: Path, file: Path, change: Change) -> None:
    changes = [*read(file), change]
    if (run := RunId.of(file)) and (journal := journal_path(study, run)).exists():
        replace_text(copy_path(journal), as_json(entry(changes)))
    replace_text(file.with_suffix(".json"), as_json(_sidecar(file) | {KEY: entry(changes)}))


def copy_path(journal: Path) -> Path:
    return journal.with_suffix(".changes")


def read_copy(journal: Path) -> list[Change]:
    if not (path := copy_path(journal)).exists():
        return []
    try:
        return _parsed(json.loads(read_text(path, "record of changes")), path)
    except json.JSONDecodeError as error:
        raise StudyError(f"{path} is damaged. Restore it from a backup, or delete it.") from error


def entry(changes: Sequence[Change]) -> dict[str, Any]:
    return _Log(changes=list(changes)).model_dump(mode="json")


def as_json(content: object) -> str:
    return json.dumps(content, indent=2) + "\n"


def _sidecar(file: Path) -> dict[str, Any]:
    return read_sidecar(file) if file.with_suffix(".json").exists() else {}


def _parsed(stored: object, file: Path) -> list[Change]:
    if isinstance(stored, dict) and stored.get("format", CHANGES_FORMAT) != CHANGES_FORMAT:
        raise StudyError(f"The changes to {file} are in format {stored['format']}. Upgrade eegrig.")
    try:
        return _Log.model_validate(stored).changes
    except ValidationError as error:
        raise StudyError(f"The {KEY} entry for {file} is damaged. {RESTORE}") from error
