"""From all the signals that a file stores to its EEG, events and gaps."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from analysis.computing.arrays import Floats
from analysis.importing.decoding.channels import TRIGGER, choose_eeg
from analysis.importing.decoding.clock import settle_rate
from analysis.importing.decoding.companions import Companion, Companions
from analysis.importing.request import Request
from analysis.importing.source import Read, Source
from analysis.signals.events import Event


@dataclass(frozen=True, kw_only=True)
class Stored:
    """A file's signals, all of one rate, before anything has been made of them."""

    file: Path
    sfreq: float | None  # None if the file does not say
    is_rate_doubtful: bool = False  # it is only a variable's, so the timestamps must bear it out
    n_samples: int
    reader: Callable[[list[int]], Read]  # makes a reader for the given signals
    labels: Sequence[str]
    kinds: Sequence[str]  # as `choose_eeg` takes them
    units: Sequence[str]
    events: Sequence[Event] = ()  # their onsets count the stored samples
    pauses: dict[int, int] | None = None  # if the file has a clock; onsets then allow for them
    bad_labels: Collection[str] = ()
    manufacturer: str | None = None
    mains_hz: int | None = None


def as_source(request: Request, stored: Stored) -> Source:
    if stored.n_samples < 1:
        raise request.damaged("it does not hold even one whole record")
    choice = choose_eeg(request, stored.labels, stored.kinds)
    others = [
        Companion(label, partial(_one, stored, row), stored.n_samples, stored.kinds[row] == TRIGGER)
        for row, label in enumerate(stored.labels)
        if row not in choice.rows
    ]
    companions = Companions(request, others, stored.n_samples)
    sfreq = stored.sfreq
    if sfreq is None or stored.is_rate_doubtful:
        sfreq = settle_rate(request, sfreq, companions.measured_sfreq(sfreq or request.hints.sfreq))
    request.check_sfreq(sfreq)
    events, gaps = companions.timeline(sfreq, stored.events, stored.pauses)
    named = zip(choice.names, choice.rows, strict=True)
    return Source(
        samples_file=stored.file,
        sfreq=sfreq,
        n_stored=stored.n_samples,
        channels=choice,
        read=stored.reader(choice.rows),
        units=[stored.units[row] for row in choice.rows],
        events=events,
        gaps=gaps,
        bad_channels=[name for name, row in named if stored.labels[row] in stored.bad_labels],
        manufacturer=stored.manufacturer,
        mains_hz=stored.mains_hz,
    )


def _one(stored: Stored, row: int, start: int, stop: int) -> Floats:
    values: Floats = stored.reader([row])(start, stop)[0]
    return values
