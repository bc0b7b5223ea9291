"""The study's table of the trigger code that each event sends."""

from collections.abc import Mapping
from pathlib import Path

from analysis.errors import StudyError
from analysis.files.staging import replace_text
from analysis.study.events import read_events
from analysis.study.journals import SOURCE_DATA
from analysis.study.reader import list_runs
from analysis.study.tsv import as_tsv, escaped, read_tsv, unescaped

FILE = Path(SOURCE_DATA, "trigger_codes.tsv")


def read(study: Path) -> dict[str, int]:
    file = study / FILE
    rows = read_tsv(file) if file.exists() else []
    if not all(row.get("trial_type") and _code(row.get("value")) for row in rows):
        raise StudyError(
            f"{file} must have the columns trial_type and value, with codes from 1 to 255. "
            "Save it so, with tabs between them."
        )
    return {unescaped(row["trial_type"]): int(row["value"]) for row in rows}


def store(study: Path, table: Mapping[str, int]) -> None:
    file = study / FILE
    if table != read(study):
        rows = [{"trial_type": escaped(event), "value": str(code)} for event, code in table.items()]
        file.parent.mkdir(parents=True, exist_ok=True)
        replace_text(file, as_tsv(rows, ["trial_type", "value"]))


def sent_before(study: Path, task: str) -> dict[str, int]:
    """The codes that this task's runs have sent, for a study that is older than its table."""
    sent: dict[str, int] = {}
    for run, header in list_runs(study).items():
        if run.task == task:
            events = read_events(header.with_name(f"{run}_events.tsv"))
            sent |= {
                event.trial_type: code
                for event in events
                if "onset_predicted" in event.details
                and (code := _code(event.details.get("value")))
            }
    return sent


def _code(cell: object) -> int | None:
    return int(str(cell)) if str(cell).isdecimal() and 1 <= int(str(cell)) <= 255 else None
