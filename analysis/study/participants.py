"""participants.tsv and its descriptions. Columns that the lab has added are kept."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from analysis.errors import StudyError
from analysis.files.staging import replace_text
from analysis.files.text import read_text
from analysis.progress import Progress
from analysis.study.names import natural_order
from analysis.study.reader import list_runs, read_provenance
from analysis.study.tsv import MISSING, as_tsv, escaped, read_tsv, unescaped

_ID, _GIVEN_ID = "participant_id", "given_id"
_ABOUT_GIVEN_ID = {"Description": "The ID as it was imported, where BIDS forbids its spelling"}

_Rows = list[dict[str, str]]


def read_participants(study: Path) -> _Rows:
    table = study / "participants.tsv"
    rows = read_tsv(table) if table.exists() else []
    if not all(_ID in row for row in rows):
        raise StudyError(f"{table} has no {_ID} column. Save it with tabs, or remove it.")
    return rows


def list_participants(study: Path, progress: Progress) -> None:
    """Add the people who are new to the study."""
    rows = read_participants(study)
    present = {folder.name for folder in study.glob("sub-*") if folder.is_dir()}
    if new := sorted(present - {row[_ID] for row in rows}, key=natural_order):
        given = _given_ids(study, new)
        try:
            if given:
                _describe(study, {_GIVEN_ID: _ABOUT_GIVEN_ID})
            _write(study, rows + [{_ID: name} | given.get(name, {}) for name in new])
        except StudyError as error:  # the runs are in the study all the same
            progress.warn(f"{error} To list {', '.join(new)} there, run: eegrig recover {study}")


def given_ids(study: Path) -> dict[str, str]:
    """By label, the IDs that had to be respelt on import."""
    rows = (row for row in read_participants(study) if row.get(_GIVEN_ID, MISSING) != MISSING)
    return {row[_ID].removeprefix("sub-"): unescaped(row[_GIVEN_ID]) for row in rows}


def answers_of(study: Path, subject: str) -> dict[str, str]:
    """The cells of a person's row that are filled in."""
    rows = (row for row in read_participants(study) if row[_ID] == f"sub-{subject}")
    cells = (pair for row in rows for pair in row.items() if pair[1] not in ("", MISSING))
    return {column: unescaped(cell) for column, cell in cells if column not in (_ID, _GIVEN_ID)}


def store_answers(
    study: Path, subject: str, answers: Mapping[str, str], about: Mapping[str, object]
) -> None:
    """Put cells into a person's row. `about` describes their columns."""
    rows, name = read_participants(study), f"sub-{subject}"
    # A column that the lab has begun may spell its values differently, so it is theirs to describe.
    begun = {key for row in rows for key, cell in row.items() if cell not in ("", MISSING)}
    _describe(study, {column: text for column, text in about.items() if column not in begun})
    rows += [{_ID: name}] * all(row[_ID] != name for row in rows)
    cells = {column: escaped(answer) for column, answer in answers.items()}
    _write(study, [row | cells if row[_ID] == name else row for row in rows])


def follow_relabel(study: Path, old: str, new: str) -> None:
    """List the new code. A code with no run left hands over its row, if the new one has none.

    Otherwise its row stays unless it is blank, as it may describe someone who is yet to come.
    """
    rows, is_gone = read_participants(study), not (study / f"sub-{old}").exists()
    if all(row[_ID] != f"sub-{new}" for row in rows):
        handed = answers_of(study, old) if is_gone else {}
        rows = [row for row in rows if not (is_gone and row[_ID] == f"sub-{old}")]
        cells = {column: escaped(answer) for column, answer in handed.items()}
        _write(study, [*rows, {_ID: f"sub-{new}"} | cells])
    elif is_gone and not answers_of(study, old):
        unlist_participant(study, old)


def unlist_participant(study: Path, subject: str) -> None:
    rows = read_participants(study)
    if (kept := [row for row in rows if row[_ID] != f"sub-{subject}"]) != rows:
        _write(study, kept, list(rows[0]))


def _write(study: Path, rows: _Rows, columns: Sequence[str] = ()) -> None:
    replace_text(study / "participants.tsv", as_tsv(rows, columns))


def _describe(study: Path, about: Mapping[str, object]) -> None:
    file = study / "participants.json"
    try:
        described = dict(json.loads(read_text(file, "description"))) if file.exists() else {}
    except (TypeError, ValueError) as error:
        raise StudyError(f"{file} is not a JSON object. Correct it, or remove it.") from error
    if new := {column: text for column, text in about.items() if column not in described}:
        replace_text(file, json.dumps(described | new, indent=2) + "\n")


def _given_ids(study: Path, people: Sequence[str]) -> dict[str, dict[str, str]]:
    headers = {f"sub-{run.subject}": header for run, header in list_runs(study).items()}
    ids = {name: read_provenance(headers[name]).given_ids for name in people if name in headers}
    return {
        name: {_GIVEN_ID: escaped(ids[name]["subject"])} for name in ids if "subject" in ids[name]
    }
