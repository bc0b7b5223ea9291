"""A study's recordings, whether we or another tool wrote them."""

from collections import Counter
from itertools import groupby
from pathlib import Path

from analysis.errors import StudyError
from analysis.files.text import read_text
from analysis.importing import foreign
from analysis.progress import Progress
from analysis.study import sidecar
from analysis.study.changes import log
from analysis.study.names import RunId, check_reach, natural_order
from analysis.study.reader import DESCRIPTION, read_recording, read_sidecar
from analysis.study.recording import Recording


def list_files(study: Path) -> list[Path]:
    """Each run's EEG file, even if the run is excluded."""
    # Paths themselves sort without regard to case on Windows, which could change a split.
    files = sorted(study.glob("sub-*/**/sub-*_eeg.*"), key=lambda file: file.parts)
    for file in files:
        check_reach(file)
    return [file for file in files if file.suffix in foreign.SUFFIXES]


def list_exclusions(study: Path, progress: Progress) -> dict[str, str]:
    """Why each excluded run is excluded, by its name."""
    reasons = {file: log.exclusion(log.read(file)) for file in list_files(study)}
    found = {file.name.rpartition("_")[0]: why for file, why in reasons.items() if why is not None}
    if found:
        progress.warn(f"Runs that are excluded: {len(found)}. eegrig runs lists them.")
    return found


def read_study(study: Path) -> list[Recording]:
    """Every run that is not excluded, by person and then from earliest to latest."""
    files = [file for file in list_files(study) if log.exclusion(log.read(file)) is None]
    ours = sidecar.KEY in read_text(study / DESCRIPTION, "description")
    recordings = [_read_any(study, file, ours) for file in files]
    for run, count in Counter(one.id for one in recordings).items():
        if count > 1:
            raise StudyError(f"{study} has {run} in {count} files. Keep one of them.")
    recordings.sort(key=lambda one: (natural_order(one.id.subject), one.id.subject))
    people = groupby(recordings, lambda one: one.id.subject)
    return [one for _, theirs in people for one in _in_time_order(list(theirs))]


def without_rehearsals(
    recordings: list[Recording], progress: Progress
) -> tuple[list[Recording], list[Recording]]:
    """The runs that count, and the simulated ones that do not because the study has real ones."""
    real = [one for one in recordings if not one.provenance.simulated]
    if not real or not (simulated := [one for one in recordings if one.provenance.simulated]):
        return recordings, []
    others = f" and {len(simulated) - 1} more" if simulated[1:] else ""
    progress.warn(f"Left out as simulated, among real runs: {simulated[0].id}{others}.")
    return real, simulated


def find_recording(file: Path) -> Recording | None:
    """The run that this file is, if it lies among a study's recordings."""
    file = file.absolute()
    for header in (file, file.with_name(file.stem + ".vhdr")):
        if (
            header.suffix in foreign.SUFFIXES
            and header.match("eeg/sub-*_eeg.*")
            and header.is_file()
        ):
            for study in header.parents[2:4]:
                if (study / DESCRIPTION).is_file():
                    return _read_any(study, header, in_our_study=False)
    return None


def _read_any(study: Path, file: Path, in_our_study: bool) -> Recording:
    """Open a run, whether eegrig or another tool wrote it. One study may hold both kinds."""
    run = foreign.foreign_id(study, file)
    if file.suffix == ".vhdr" and RunId.of(file):
        described = in_our_study or file.with_suffix(".json").is_file()
        if described and sidecar.KEY in read_sidecar(file):
            return read_recording(run, file)
    return foreign.read_foreign(study, file)


def _in_time_order(recordings: list[Recording]) -> list[Recording]:
    """Sort by start time if every run has one, and otherwise by the runs' labels."""
    by_label = sorted(recordings, key=lambda one: (natural_order(one.id.session), one.id.run))
    if all(one.provenance.started for one in recordings):
        return sorted(by_label, key=lambda one: one.provenance.started or 0)
    return by_label
