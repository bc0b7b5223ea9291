"""Adding runs to a study. Nothing that is there is overwritten."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.files.staging import staged
from analysis.progress import Progress
from analysis.signals.events import Event
from analysis.study import brainvision, sidecar
from analysis.study.changes import log
from analysis.study.events import COLUMNS, write_events
from analysis.study.journals import SOURCE_DATA
from analysis.study.names import RunId, check_reach
from analysis.study.participants import list_participants, read_participants
from analysis.study.reader import DESCRIPTION
from analysis.study.tsv import MISSING, write_tsv

# What an operating system or an interrupted first run may leave in a new folder.
_HARMLESS = {"desktop.ini", "thumbs.db", SOURCE_DATA}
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
    changes: Sequence[log.Change] = ()


def check_study_folder(study: Path) -> None:
    """Refuse to scatter a study's files through a folder that holds something else."""
    if (study / DESCRIPTION).is_file():
        read_participants(study)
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
    check_reach(header)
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
            **({log.KEY: log.entry(run.changes)} if run.changes else {}),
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


def _is_harmless(path: Path) -> bool:
    return path.name.startswith(".") or path.name.lower() in _HARMLESS


def _write_json(path: Path, content: Mapping[str, object]) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", "utf-8", newline="\n")
