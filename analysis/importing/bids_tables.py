"""What the tables of an EEG-BIDS data set say about a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.signals.events import Event
from analysis.study.events import read_events
from analysis.study.tsv import read_tsv


@dataclass(frozen=True)
class BidsTables:
    channels: Sequence[Mapping[str, str]] = ()  # the rows of channels.tsv
    events: Sequence[Event] | None = None  # they overrule the file's markers

    def of_channel(self, name: str, column: str) -> str:
        cells = (row.get(column, "") for row in self.channels if row.get("name") == name)
        return next((cell for cell in cells if cell.lower() != "n/a"), "")


def read_tables(channels: Sequence[Path], events: Sequence[Path]) -> BidsTables:
    """Read the last table of each kind."""
    return BidsTables(
        read_tsv(channels[-1]) if channels else (), read_events(events[-1]) if events else None
    )


def tables_beside(file: Path) -> BidsTables:
    """The file's own tables, if it is named as BIDS names a recording."""
    stem, _, kind = file.stem.rpartition("_")
    if kind != "eeg" or not stem.startswith("sub-"):
        return BidsTables()
    tables = (file.with_name(f"{stem}_{name}.tsv") for name in ("channels", "events"))
    channels, events = ([table] if table.is_file() else [] for table in tables)
    return read_tables(channels, events)
