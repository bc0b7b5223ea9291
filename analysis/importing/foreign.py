"""Runs of an EEG-BIDS data set that another tool wrote."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from analysis.errors import StudyError
from analysis.files.text import read_text
from analysis.importing.bids_tables import BidsTables, read_tables
from analysis.importing.formats.catalog import open_samples
from analysis.importing.request import Hints
from analysis.signals.eeg import Eeg
from analysis.signals.events import with_gaps_as_joins
from analysis.study.names import RunId
from analysis.study.recording import ONE_READER, Recording
from analysis.study.sidecar import Provenance
from analysis.study.tsv import read_tsv

SUFFIXES = (".vhdr", ".edf", ".bdf", ".set")

_ENTITY = re.compile(r"([a-z]+)-([A-Za-z0-9+]+)")


@dataclass(frozen=True, eq=False)
class ForeignRecording(Recording):
    tables: BidsTables

    def load(self, start_s: float = 0.0, stop_s: float | None = None) -> Eeg:
        with ONE_READER, open_samples(self.header, Hints(), self.tables) as samples:
            eeg = samples.load(*self.sample_range(start_s, stop_s)).pick(self.ch_names)
            events = with_gaps_as_joins([*self.events, *samples.blank_events()])
        return replace(eeg, events=events, mains_hz=self.mains_hz)


def foreign_id(study: Path, file: Path) -> RunId:
    """The run that a BIDS file name stands for. Further entities, like acq, join the task."""
    entities = _entities(file) or {}
    folders = [f"{key}-{entities[key]}" for key in ("sub", "ses") if key in entities]
    number = entities.pop("run", "1")
    if file.parent != study.joinpath(*folders, "eeg") or not number.isdecimal():
        raise StudyError(
            f"{file} is not named as sub-ID/ses-ID/eeg/sub-ID_ses-ID_task-NAME_run-N_eeg"
            ", with the same IDs in folders and file. Correct it, or move it out of the study."
        )
    subject, session = entities.pop("sub"), entities.pop("ses", "1")
    return RunId(subject, session, "+".join(entities.values()) or "unnamed", int(number))


def read_foreign(study: Path, file: Path) -> Recording:
    run, described = foreign_id(study, file), _described(study, file)
    listings = _inherited(study, file, "channels.tsv")
    tables = read_tables(listings, _inherited(study, file, "events.tsv"))
    if not file.is_file():
        raise StudyError(f"{file} is a broken link. Download the data set's files first.")
    with open_samples(file, Hints(), tables) as samples:
        source = samples.source
    ch_names = tuple(name for name in source.channels.names if name not in source.bad_channels)
    if not ch_names:
        raise StudyError(
            f"{listings[-1]} lists no good EEG channel. Move the run out of the study."
        )
    seconds, stated_s = source.n_samples / source.sfreq, described.get("RecordingDuration")
    # Tools round the duration, and EDF is padded to whole records.
    if isinstance(stated_s, int | float) and stated_s > 1.01 * seconds + 1:
        raise StudyError(
            f"{file} holds {seconds:.2f} s, but {stated_s:.2f} s were recorded. "
            "Download it again, or move its files out of the study."
        )
    events = [*source.events, *source.gap_events()]
    mains_hz = described.get("PowerLineFrequency")
    makers = f"{described.get('Manufacturer')} {source.manufacturer}"
    return ForeignRecording(
        id=run,
        header=file,
        samples_file=source.samples_file,
        sfreq=source.sfreq,
        seconds=seconds,
        ch_names=ch_names,
        events=tuple(sorted(events, key=lambda event: event.onset)),
        mains_hz=mains_hz if isinstance(mains_hz, int | float) and mains_hz > 0 else None,
        unreferenced="biosemi" in makers.lower(),
        provenance=Provenance(
            origin="imported", started=_started(file), warnings=samples.request.notes
        ),
        tables=replace(tables, events=()),  # so that no load decodes the triggers again
    )


def _entities(file: Path) -> dict[str, str] | None:
    parts = [_ENTITY.fullmatch(part) for part in file.name.split("_")[:-1]]
    return {part[1]: part[2] for part in parts if part} if all(parts) else None


def _inherited(study: Path, file: Path, suffix: str) -> list[Path]:
    """The files that describe a run, from the most general to its own."""
    own = (_entities(file) or {}).items()
    folders = [folder for folder in reversed(file.parents) if folder.is_relative_to(study)]
    return [
        path
        for folder in folders
        for path in sorted(folder.glob(f"*{suffix}"), key=lambda path: len(path.name))
        if path.name.split("_")[-1] == suffix
        and (entities := _entities(path)) is not None
        and entities.items() <= own
    ]


def _described(study: Path, file: Path) -> dict[str, Any]:
    described: dict[str, Any] = {}
    for path in _inherited(study, file, "eeg.json"):
        try:
            described |= json.loads(read_text(path, "sidecar"))
        except (TypeError, ValueError) as error:
            raise StudyError(f"{path} is not a JSON object. Correct it.") from error
    return described


def _started(file: Path) -> datetime | None:
    """The run's start from scans.tsv, which puts sessions like "pre" and "post" in order."""
    for table in file.parents[1].glob("sub-*_scans.tsv"):
        for row in read_tsv(table):
            if row.get("filename", "").replace("\\", "/") == f"eeg/{file.name}":
                with suppress(ValueError):
                    moment = datetime.fromisoformat(row.get("acq_time", ""))
                    return moment.replace(tzinfo=moment.tzinfo or UTC)
    return None
