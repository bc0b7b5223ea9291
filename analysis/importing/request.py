"""What a reader is asked for, and the limits that hold for every format."""

import errno
import importlib.util
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from analysis.errors import StudyError
from analysis.importing.bids_tables import BidsTables
from analysis.importing.units import volts_per

MAX_CHANNELS = 1024
MAX_EVENTS = 1_000_000
MAX_LOADED_BYTES = 2**31
SFREQ_RANGE_HZ = (1, 100_000)


@dataclass(frozen=True, kw_only=True)
class Hints:
    """The import options, with which the user supplies what a file does not say."""

    channels: Sequence[str] | None = None
    sfreq: float | None = None
    unit: str | None = None
    stream: str | None = None
    cnt_bits: int | None = None
    markers: Sequence[str] | None = None

    def __post_init__(self) -> None:
        low, high = SFREQ_RANGE_HZ
        if self.sfreq is not None and not low <= self.sfreq <= high:
            raise StudyError(f"--sfreq cannot be {self.sfreq:g}. Give {low} to {high:,} Hz.")
        if self.unit is not None and volts_per(self.unit) is None:
            raise StudyError(f"--unit cannot be {self.unit!r}. Give V, mV, uV or nV.")
        if self.cnt_bits not in (None, 16, 32):
            raise StudyError(f"--cnt-bits cannot be {self.cnt_bits}. Give 16 or 32.")
        if self.channels is not None and not 0 < len(self.channels) <= MAX_CHANNELS:
            raise StudyError(f"--channels takes 1 to {MAX_CHANNELS:,} names, as in O1,Oz,O2.")
        if isinstance(self.markers, str):
            object.__setattr__(self, "markers", [self.markers])


@dataclass(frozen=True)
class Request:
    path: Path
    scratch: Path  # a folder that lasts as long as the file is open
    hints: Hints
    tables: BidsTables = field(default_factory=BidsTables)
    notes: list[str] = field(default_factory=list)  # each is shown after the file's name
    _markers_found: set[str] = field(default_factory=set)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def note_cut_short(self) -> None:
        self.note("it is cut short; its whole records were kept.")

    def names_markers(self, label: str) -> bool:
        """Whether --markers names this signal, by its label or by a pin as in "Pin 0 (D11)"."""
        spellings = (_plain(label), _plain(label.rpartition("(")[2]))
        names = {name for name in self.hints.markers or () if _plain(name) in spellings}
        self._markers_found.update(names)
        return bool(names)

    def check_markers_found(self, labels: str) -> None:
        for name in self.hints.markers or ():
            if name not in self._markers_found:
                offer = f"Choose among {labels}" if labels else "Leave --markers out"
                raise StudyError(f"{self.path} has no signal {name[:60]!r} for --markers. {offer}.")

    def unreadable(self, reason: str) -> StudyError:
        """The error for a file that may be sound, but of a kind that no reader foresaw."""
        return StudyError(
            f"{self.path} could not be read: {reason}. If the program that made it still opens "
            "it, export it from there as EDF or BrainVision. If not, copy it again."
        )

    def damaged(self, reason: str) -> StudyError:
        return StudyError(f"{self.path} is damaged or empty: {reason}. Copy or export it again.")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn any failure of a parser into one plain error, and silence its warnings."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except StudyError:
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.errno == errno.ENOSPC:
                raise
            if isinstance(error, PermissionError):
                raise StudyError(
                    f"{error.filename} cannot be read. Close any program that has it open, "
                    "and check its permissions."
                ) from error
            if isinstance(error, FileNotFoundError) and error.filename:
                raise StudyError(
                    f"{self.path} needs {Path(error.filename).name}. Copy that file too."
                ) from error
            cause = " ".join("".join(filter(str.isprintable, str(error)[:120])).split())
            raise self.unreadable(f"its reader stopped ({cause or 'no cause given'})") from error

    def samples_beside(self, own: str, stated: str) -> Path:
        """Find the file of samples. `own` goes first, as a renamed header keeps the old name."""
        stated = PureWindowsPath(stated).name
        if (samples := beside(self.path, own, stated)) is None:
            raise StudyError(
                f"{self.path} needs its samples, {own}, beside it. Copy that file too."
            )
        if beside(self.path, stated) not in (None, samples):
            self.note(f"its header names {stated}, but the file named like the header was read.")
        return samples

    def check_channel_count(self, n_channels: int) -> None:
        if n_channels < 1:
            raise self.damaged("it declares no signal")
        if n_channels > MAX_CHANNELS:
            raise StudyError(
                f"{self.path} declares {n_channels:,} signals, over the limit of "
                f"{MAX_CHANNELS:,}. If it is not damaged, export the EEG alone."
            )

    def need_package(self, package: str) -> None:
        if importlib.util.find_spec(package) is None:
            raise StudyError(
                f"{self.path} is in a format that needs the package {package}. "
                f"Install it with: pip install {package}"
            )

    def check_loadable(self, n_bytes: int) -> None:
        """For a format that cannot be read a block at a time."""
        if n_bytes > MAX_LOADED_BYTES:
            raise StudyError(
                f"{self.path} unpacks to {n_bytes / 2**30:.1f} GiB, over the limit of 2 GiB "
                "for its format. Split it, or export it as EDF or BrainVision."
            )

    def check_event_count(self, n_events: int) -> None:
        if n_events > MAX_EVENTS:
            raise StudyError(f"{self.path} has over {MAX_EVENTS:,} markers, the limit. Split it.")

    def check_sfreq(self, sfreq: float) -> None:
        low, high = SFREQ_RANGE_HZ
        if not low <= sfreq <= high:
            raise self.unreadable(f"its sample rate is {sfreq:g} Hz, outside {low} to {high:,}")


def beside(path: Path, *names: str) -> Path | None:
    """The first of these files in the same folder, in any letter case."""
    for name in names:
        if (exact := path.parent / name).is_file():
            return exact
        for other in path.parent.iterdir():
            if other.name.lower() == name.lower() and other.is_file():
                return other
    return None


def _plain(label: str) -> str:
    return re.sub(r"[\W_]", "", label).lower() or label
