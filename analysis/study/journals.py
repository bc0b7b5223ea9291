"""Where a study keeps its journals, and which of them never became a run."""

from contextlib import suppress
from pathlib import Path

from analysis.study.names import RunId

SOURCE_DATA = "sourcedata"


def journal_path(study: Path, run: RunId) -> Path:
    return run.path(study / SOURCE_DATA, "eeg.journal")


def list_journals(study: Path) -> dict[RunId, Path]:
    paths = sorted((study / SOURCE_DATA).glob("sub-*/ses-*/eeg/sub-*_eeg.journal"))
    return {run: path for path in paths if (run := RunId.of(path))}


def mark_saved(study: Path) -> None:
    """Leave a receipt beside each journal that has its run.

    If that run later goes missing, it was deleted and not lost in a crash.
    """
    for run, journal in list_journals(study).items():
        if run.path(study, "eeg.vhdr").exists() and not was_saved(journal):
            write_receipt(journal)


def write_receipt(journal: Path) -> None:
    with suppress(OSError):  # labs often protect raw data from writing
        _receipt(journal).write_text(_size(journal), "ascii")


def forget_saved(journal: Path) -> None:
    """Remove what is left of a deleted journal, before a new journal takes its name."""
    journal.with_suffix(".changes").unlink(missing_ok=True)
    _receipt(journal).unlink(missing_ok=True)


def was_saved(journal: Path) -> bool:
    """Whether this journal has a receipt. It must match in size, or it is another file's."""
    try:
        return _receipt(journal).read_bytes() == _size(journal).encode()
    except OSError:
        return False


def without_run(study: Path) -> dict[RunId, Path]:
    journals = list_journals(study).items()
    return {run: path for run, path in journals if not run.path(study, "eeg.vhdr").exists()}


def cut_off(study: Path) -> list[RunId]:
    """The recordings that never became a run, as opposed to runs that were deleted."""
    return [run for run, journal in without_run(study).items() if not was_saved(journal)]


def advice_to_recover(study: Path) -> str | None:
    """What to tell the user if a recording was cut off before it became a run."""
    if not (runs := cut_off(study)):
        return None
    others = f" and {len(runs) - 1} more" if runs[1:] else ""
    return (
        f"The recording {runs[0]}{others} never reached the study. Unless it is still going on, "
        f"it was cut off. To add its EEG, run: eegrig recover {study}"
    )


def _receipt(journal: Path) -> Path:
    return journal.with_suffix(".saved")


def _size(journal: Path) -> str:
    return str(journal.stat().st_size)
