"""Adding runs to a study. Nothing that is there is overwritten."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from secrets import token_hex
from typing import Literal

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.files.staging import staged
from analysis.files.storage import patiently
from analysis.progress import Progress
from analysis.signals.events import Event
from analysis.study import brainvision, sidecar
from analysis.study.events import COLUMNS, write_events
from analysis.study.journals import SOURCE_DATA
from analysis.study.names import RunId, natural_order
from analysis.study.reader import DESCRIPTION, list_runs, read_provenance
from analysis.study.tsv import MISSING, escaped, read_tsv, unescaped, write_tsv

# What an operating system or an interrupted first run may leave in a new folder.
_HARMLESS = {"desktop.ini", "thumbs.db", SOURCE_DATA}
_GIVEN_ID = "given_id"
_ABOUT_GIVEN_ID = {"Description": "The ID as it was imported, where BIDS forbids its spelling"}
_README = """\
EEG recorded or imported with eegrig. Samples are stored as they came, without filtering.
The "EEGRig" entry of each _eeg.json says how its run was made, and whether it was simulated.
The journals under sourcedata/ hold the raw timestamps from which onsets were computed.
"""


@dataclass(frozen=True, kw_only=True)
class NewRun:
    id: RunId
    sfreq: float
    ch_names: Sequence[str]
    blocks: Iterable[Floats]  # volts, each (n_channels, n_samples)
    events: Sequence[Event]
    provenance: sidecar.Provenance
    other_types: Mapping[str, Literal["MISC", "TRIG"]] = field(default_factory=dict)  # not EEG
    bad_channels: Sequence[str] = ()
    manufacturer: str | None = None
    device: str | None = None
    mains_hz: int | None = None
    event_columns: Mapping[str, object] = field(default_factory=dict)  # describes `details`


def check_study_folder(study: Path) -> None:
    """Refuse to scatter a study's files through a folder that holds something else."""
    if (study / DESCRIPTION).is_file():
        _participants(study)
        return
    for outer in study.absolute().parents:
        if (outer / DESCRIPTION).is_file():
            raise StudyError(f"{study} lies inside the study {outer}. Name that folder instead.")
    if study.exists() and not (study.is_dir() and all(map(_is_harmless, study.iterdir()))):
        raise StudyError(
            f"{study} exists but is no study: it has no {DESCRIPTION}. "
            "Name an existing study, or a new or empty folder."
        )


@contextmanager
def adding_to(study: Path, progress: Progress | None = None) -> Iterator[Path]:
    """Yield a folder for `write_run`. Its runs join the study together, or none does."""
    check_study_folder(study)
    with staged(study) as scratch:
        yield scratch
        if not (study / DESCRIPTION).exists():
            _describe(scratch, study.resolve().name)
    list_participants(study, progress or Progress())


def add_run(study: Path, run: NewRun, progress: Progress) -> None:
    with adding_to(study, progress) as scratch:
        write_run(scratch, run)


def write_run(root: Path, run: NewRun) -> None:
    write_description(root, run, write_samples(root, run.id, run.blocks))


def write_samples(root: Path, run: RunId, blocks: Iterable[Floats]) -> int:
    """Write a run's samples alone, and return their count. `write_description` must follow."""
    header = run.path(root, "eeg.vhdr")
    header.parent.mkdir(parents=True, exist_ok=True)
    return brainvision.write_samples(header, blocks)


def write_description(root: Path, run: NewRun, n_samples: int) -> None:
    """Write all of a run's files but the samples. It does not read `run.blocks`."""
    header = run.id.path(root, "eeg.vhdr")
    brainvision.write_markers(header, run.sfreq, run.events, n_samples)
    types = {name: run.other_types.get(name, "EEG") for name in run.ch_names}
    units = {name: MISSING if kind == "TRIG" else "µV" for name, kind in types.items()}
    brainvision.write_header(header, run.sfreq, units)
    states = {name: "bad" if name in run.bad_channels else "good" for name in types}
    write_tsv(
        run.id.path(root, "channels.tsv"),
        ["name", "type", "units", "status"],
        [{"name": n, "type": types[n], "units": units[n], "status": states[n]} for n in types],
    )
    if run.events:
        write_events(run.id.path(root, "events.tsv"), run.events)
        used = dict.fromkeys(column for event in run.events for column in event.details)
        unknown = {"Description": "Given by the protocol"}
        described = {name: run.event_columns.get(name, unknown) for name in used}
        _write_json(run.id.path(root, "events.json"), COLUMNS | described)
    _write_json(
        header.with_suffix(".json"),
        {
            "TaskName": run.id.task,
            "SamplingFrequency": run.sfreq,
            "PowerLineFrequency": run.mains_hz or MISSING,
            "EEGReference": MISSING,
            "SoftwareFilters": MISSING,
            "EEGChannelCount": list(types.values()).count("EEG"),
            "RecordingType": "continuous",
            "RecordingDuration": n_samples / run.sfreq,
            "Manufacturer": run.manufacturer or MISSING,
            "ManufacturersModelName": run.device or MISSING,
            sidecar.KEY: run.provenance.model_dump(mode="json"),
        },
    )


def _describe(root: Path, name: str) -> None:
    description = {
        "Name": name,
        "BIDSVersion": "1.10.0",
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "eegrig", "Version": version("eegrig")}],
        sidecar.KEY: {"format": sidecar.STUDY_FORMAT},
    }
    _write_json(root / DESCRIPTION, description)
    (root / "README").write_text(_README, "utf-8")


def _participants(study: Path) -> list[dict[str, str]]:
    table = study / "participants.tsv"
    rows = read_tsv(table) if table.exists() else []
    if not all("participant_id" in row for row in rows):
        raise StudyError(f"{table} has no participant_id column. Save it with tabs, or remove it.")
    return rows


def list_participants(study: Path, progress: Progress) -> None:
    """Add the new people to participants.tsv, keeping the columns that the lab has added."""
    rows = _participants(study)
    present = {folder.name for folder in study.glob("sub-*") if folder.is_dir()}
    if new := sorted(present - {row["participant_id"] for row in rows}, key=natural_order):
        given = _given_ids(study, new)
        rows += [{"participant_id": name} | given.get(name, {}) for name in new]
        if given and not (study / "participants.json").exists():
            _write_json(study / "participants.json", {_GIVEN_ID: _ABOUT_GIVEN_ID})
        try:
            _write_participants(study, rows, rows)
        except StudyError as error:  # the runs are in the study all the same
            progress.warn(f"{error} To list {', '.join(new)} there, run: eegrig recover {study}")


def given_ids(study: Path) -> dict[str, str]:
    """By label, the IDs that had to be respelt on import."""
    rows = (row for row in _participants(study) if row.get(_GIVEN_ID, MISSING) != MISSING)
    return {row["participant_id"].removeprefix("sub-"): unescaped(row[_GIVEN_ID]) for row in rows}


def unlist_participant(study: Path, subject: str) -> None:
    rows = _participants(study)
    kept = [row for row in rows if row["participant_id"] != f"sub-{subject}"]
    if kept != rows:
        _write_participants(study, rows, kept)


def _write_participants(
    study: Path, with_columns: list[dict[str, str]], rows: list[dict[str, str]]
) -> None:
    table, draft = study / "participants.tsv", study / f".participants-{token_hex(4)}"
    columns = dict.fromkeys(column for row in with_columns for column in row)
    try:
        write_tsv(draft, list(columns), rows)
        patiently(draft.replace, table)
    except PermissionError as error:
        raise StudyError(
            f"{table} cannot be changed. Close any program that has it open, such as Excel, "
            "and check its permissions."
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def _given_ids(study: Path, people: Sequence[str]) -> dict[str, dict[str, str]]:
    headers = {f"sub-{run.subject}": header for run, header in list_runs(study).items()}
    ids = {name: read_provenance(headers[name]).given_ids for name in people if name in headers}
    return {
        name: {_GIVEN_ID: escaped(ids[name]["subject"])} for name in ids if "subject" in ids[name]
    }


def _is_harmless(path: Path) -> bool:
    return path.name.startswith(".") or path.name.lower() in _HARMLESS


def _write_json(path: Path, content: Mapping[str, object]) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", "utf-8", newline="\n")
