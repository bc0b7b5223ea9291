"""How runs are named, and where their files lie."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from analysis.errors import StudyError
from analysis.files.storage import check_path_length

LONGEST_LABEL = 40
PREFIXES = {"subject": "sub-", "session": "ses-", "task": "task-"}

_LABEL = f"[A-Za-z0-9]{{1,{LONGEST_LABEL}}}"
_STEM = re.compile(rf"sub-({_LABEL})_ses-({_LABEL})_task-({_LABEL})_run-([0-9]+)_eeg")


@dataclass(frozen=True)
class RunId:
    subject: str
    session: str
    task: str
    run: int

    def __str__(self) -> str:
        return f"sub-{self.subject}_ses-{self.session}_task-{self.task}_run-{self.run}"

    def path(self, root: Path, suffix: str) -> Path:
        return root / f"sub-{self.subject}" / f"ses-{self.session}" / "eeg" / f"{self}_{suffix}"

    @classmethod
    def of(cls, path: Path) -> "RunId | None":
        """The run that a file called `..._eeg.*` belongs to."""
        found = _STEM.fullmatch(path.stem)
        return cls(found[1], found[2], found[3], int(found[4])) if found else None


def check_reach(eeg_file: Path) -> None:
    """Refuse a run whose longest name is too long, or its bad channels would go unread."""
    check_path_length(eeg_file.with_name(eeg_file.name.rpartition("_")[0] + "_channels.tsv"))


def is_label(text: str) -> bool:
    return bool(re.fullmatch(_LABEL, text))


def fit_for_label(text: str) -> str:
    """The part of a text that a BIDS label can hold, which may be nothing."""
    return re.sub("[^A-Za-z0-9]", "", text)[:LONGEST_LABEL]


def label(kind: str, text: str) -> str:
    """A subject, session or task as BIDS allows it, which also keeps it inside the study."""
    bare = text.strip().removeprefix(PREFIXES[kind])
    if not is_label(bare):
        example = fit_for_label(bare) or "01"
        if kind == "subject" and not re.fullmatch(r"[A-Za-z]?[\W_0-9]+", bare):
            example = "01"  # it may hold a name, which is never offered back
        raise StudyError(
            f"The {kind} {text[:60]!r} is no BIDS label. "
            f"Use up to {LONGEST_LABEL} ASCII letters and digits, such as {example!r}."
        )
    return bare


def looks_like_a_name(subject: str) -> bool:
    """True for the likes of JaneDoe and "jane doe", and false for P01, ABC and pilot."""
    words = re.findall(r"[A-Z][a-z]+|[^\W\d_]{2,}", subject)
    return len(words) > 1 and not re.search("[0-9]", subject)


def check_letter_case(new: Iterable[RunId], existing: Iterable[RunId]) -> None:
    """Refuse labels that differ only in case: Windows and macOS would merge their files."""
    spellings = {(kind, name.lower()): name for run in existing for kind, name in _labels(run)}
    for kind, name in (pair for run in new for pair in _labels(run)):
        if (known := spellings.setdefault((kind, name.lower()), name)) != name:
            raise StudyError(
                f"The {kind}s {name!r} and {known!r} differ only in letter case. "
                "Use one spelling if they are the same, and different codes if not."
            )


def natural_order(name: str) -> list[str | int]:
    """A sort key under which 2 comes before 10."""
    parts = re.split("([0-9]+)", name)
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]


def _labels(run: RunId) -> list[tuple[str, str]]:
    return [("subject", run.subject), ("session", run.session), ("task", run.task)]
