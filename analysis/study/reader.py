"""Finding a study, and opening the runs that we wrote."""

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from analysis.errors import StudyError
from analysis.files.text import read_text
from analysis.study import sidecar
from analysis.study.events import read_events
from analysis.study.journals import advice_to_recover
from analysis.study.names import RunId, check_reach
from analysis.study.recording import RESTORE, open_raw
from analysis.study.recording import Recording as Recording
from analysis.study.tsv import read_tsv

DESCRIPTION = "dataset_description.json"


def find_study(folder: Path) -> Path:
    """The study that is, or holds, `folder`."""
    inner = folder.resolve()
    for candidate in [inner, *inner.parents]:
        if folder.is_dir() and (candidate / DESCRIPTION).is_file():
            return candidate
        if advice := advice_to_recover(candidate):
            raise StudyError(f"{folder} holds no run. {advice}")
    if not folder.is_dir():
        raise StudyError(f"There is no folder {folder}. Name a study, or a folder inside one.")
    if (folder / "study" / DESCRIPTION).is_file():
        raise StudyError(f"{folder} is no study, but {folder / 'study'} is. Name that folder.")
    raise StudyError(
        f"{folder} is no study, nor inside one: there is no {DESCRIPTION}. "
        "Make a study with eegrig record or eegrig import."
    )


def require_study(folder: Path) -> Path:
    """Refuse anything but a whole study, for commands that cannot work on a part of one."""
    if (study := find_study(folder)) != folder.resolve():
        raise StudyError(f"{folder} is only a folder inside a study. Name the study, {study}.")
    return study


def list_runs(study: Path) -> dict[RunId, Path]:
    """Each run's header file."""
    headers = sorted(study.glob("sub-*/ses-*/eeg/sub-*_eeg.vhdr"))
    for header in headers:
        check_reach(header)
    return {run: header for header in headers if (run := RunId.of(header))}


def read_provenance(header: Path) -> sidecar.Provenance:
    """Read how a run was made. Another tool's run, which has no such entry, gets the defaults."""
    described = read_sidecar(header) if header.with_suffix(".json").exists() else {}
    return _provenance(described, header)


def read_recording(run: RunId, header: Path) -> Recording:
    described = read_sidecar(header)
    provenance = _provenance(described, header)
    raw = open_raw(header)
    sfreq = round(float(raw.info["sfreq"]), 6)  # the header holds its reciprocal
    seconds = raw.n_times / sfreq
    stated_s = described.get("RecordingDuration")
    if isinstance(stated_s, int | float) and abs(stated_s - seconds) > 1.5 / sfreq:
        raise StudyError(
            f"{header} holds {seconds:.2f} s, but {stated_s:.2f} s were recorded. {RESTORE}"
        )
    stem = header.name.removesuffix("eeg.vhdr")
    channels = header.with_name(stem + "channels.tsv")
    left_out = {
        row.get("name")
        for row in (read_tsv(channels) if channels.exists() else [])
        if row.get("type", "").upper() != "EEG" or row.get("status", "").lower() == "bad"
    }
    ch_names = tuple(name for name in raw.ch_names if name not in left_out)
    if not ch_names:
        raise StudyError(f"{channels} lists no good EEG channel. {RESTORE}")
    mains_hz = described.get("PowerLineFrequency")
    return Recording(
        id=run,
        header=header,
        samples_file=Path(raw.filenames[0]),
        sfreq=sfreq,
        seconds=seconds,
        ch_names=ch_names,
        events=tuple(read_events(header.with_name(stem + "events.tsv"))),
        mains_hz=mains_hz if isinstance(mains_hz, int | float) else None,
        unreferenced=str(described.get("Manufacturer")).lower() == "biosemi",
        provenance=provenance,
        raw=raw,
    )


def read_sidecar(header: Path) -> dict[str, Any]:
    path = header.with_suffix(".json")
    try:
        return dict(json.loads(read_text(path, "sidecar")))
    except (TypeError, ValueError) as error:
        raise StudyError(f"{path} is missing or is no JSON object. {RESTORE}") from error


def _provenance(described: dict[str, Any], header: Path) -> sidecar.Provenance:
    entry = described.get(sidecar.KEY, {"origin": "imported"})
    if isinstance(entry, dict) and entry.get("format", 1) not in range(sidecar.STUDY_FORMAT + 1):
        raise StudyError(f"{header} is in study format {entry['format']}. Upgrade eegrig.")
    try:
        return sidecar.Provenance.model_validate(entry)
    except ValidationError as error:
        raise StudyError(f"The {sidecar.KEY} entry for {header} is damaged. {RESTORE}") from error
