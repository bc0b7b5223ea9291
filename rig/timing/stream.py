"""The amplifier's stream in a journal: its clock, its gaps and its samples.

Stream time is what events.tsv counts: samples since the first, over the nominal rate.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from drivers.amplifiers.interface import Chunk, Flag
from drivers.arrays import Bools, Floats, Ints
from rig.errors import RigError
from rig.journal.records import Journal
from rig.timing.breaks import Loss, estimate_losses, with_lasting_steps, without_backlog
from rig.timing.clockfit import ClockFit, earliest_arrivals, fit_lower_edge

_BLOCK_VALUES = 2**20


@dataclass(frozen=True)
class Changes:
    """A signal that seldom changes, kept as its first value and each change."""

    samples: Ints
    values: Ints

    def masked(self, bits: int) -> "Changes":
        kept = np.diff(self.values & bits, prepend=-1) != 0
        return Changes(self.samples[kept], self.values[kept] & bits)

    def spans(self, n_samples: int) -> list[tuple[int, int, int]]:
        """The first sample, the length and the value of each stretch that is not zero."""
        rows = np.array([self.samples, np.diff(self.samples, append=n_samples), self.values]).T
        return [(first, length, value) for first, length, value in rows.tolist() if value]


class Gap(NamedTuple):
    onset_s: float
    seconds: float
    error_s: float = 0.0  # of its length; 0 if a counter gave it
    unsure_s: float = 0.0  # as in `Loss`


@dataclass(frozen=True)
class Stream:
    sfreq: float
    seconds: float
    clock: ClockFit  # from stream time to the earliest arrival at the host
    gaps: list[Gap]
    markers_s: list[tuple[int, float]]  # each code, and where it lies
    triggers: Changes
    flags: Changes
    losses: list[Loss]

    def doubt_s(self, onsets_s: Floats) -> Floats:
        """The extra error of onsets near lost samples whose exact place is not known."""
        doubt_s = np.zeros(np.shape(onsets_s))
        for gap in self.gaps:
            if gap.unsure_s:
                since_s = onsets_s - gap.onset_s
                doubt_s += gap.seconds * (since_s >= 0) * (since_s <= gap.seconds + gap.unsure_s)
        return doubt_s


@dataclass
class _Scan:
    """What one pass over the samples finds, by position."""

    n_samples: int = 0
    arrivals: list[tuple[Floats, Floats]] = field(default_factory=list)
    lost: dict[int, int] = field(default_factory=dict)  # just before each position
    breaks: dict[int, int] = field(default_factory=dict)  # as `estimate_losses` takes them
    markers: list[tuple[int, int]] = field(default_factory=list)
    triggers: list[tuple[int, int]] = field(default_factory=list)
    flags: list[tuple[int, int]] = field(default_factory=list)

    def timely_arrivals(self, sfreq: float) -> tuple[Floats, Floats]:
        device_s, arrival_s = (np.concatenate(part) for part in zip(*self.arrivals, strict=True))
        return without_backlog(device_s, arrival_s, np.divide(list(self.breaks), sfreq))


def read_stream(journal: Journal) -> Stream:
    sfreq, scan = journal.header.stream.sfreq, _scan(journal, [])
    (device_s, arrival_s), breaks = scan.timely_arrivals(sfreq), scan.breaks
    if not journal.header.stream.counter_wrap:
        breaks = with_lasting_steps(device_s, arrival_s, breaks, sfreq)
    if losses := estimate_losses(device_s, arrival_s, breaks, sfreq):
        scan = _scan(journal, losses)
    shifts = accumulate(loss.n_samples for loss in losses)
    ends = {loss.position + shift: loss for loss, shift in zip(losses, shifts, strict=True)}
    doubts = {end: (loss.error_s, loss.unsure_s) for end, loss in ends.items()}
    return Stream(
        sfreq=sfreq,
        seconds=scan.n_samples / sfreq,
        clock=_fit_between(*scan.timely_arrivals(sfreq), ends, sfreq),
        gaps=[Gap((at - n) / sfreq, n / sfreq, *doubts.get(at, ())) for at, n in scan.lost.items()],
        markers_s=[(code, position / sfreq) for position, code in scan.markers],
        triggers=Changes(*np.array(scan.triggers).T),
        flags=Changes(*np.array(scan.flags).T),
        losses=losses,
    )


def filled_blocks(journal: Journal, stream: Stream) -> Iterator[Floats]:
    """Every sample in its place. A gap holds the last value, which disturbs filters least.

    The trigger inputs, if there are any, follow the channels as if their code were microvolts.
    """
    previous: tuple[int, Floats] | None = None
    for index, chunk in _placed(journal, stream.losses):
        rows, start = chunk.volts, index[0]
        if journal.header.stream.has_triggers:
            rows = np.vstack([rows, chunk.triggers / 1e6])
        if previous is not None:
            start = previous[0] + 1
            index, rows = np.append(previous[0], index), np.hstack([previous[1], rows])
        size = _BLOCK_VALUES // len(rows)
        for block in range(start, index[-1] + 1, size):
            wanted = np.arange(block, min(block + size, index[-1] + 1))
            yield rows[:, np.searchsorted(index, wanted, side="right") - 1]
        previous = index[-1], rows[:, -1:]


def _placed(journal: Journal, losses: Sequence[Loss]) -> Iterator[tuple[Ints, Chunk]]:
    """Each chunk with its samples' positions: from 0, and with room for the uncounted losses."""
    at, shifts = (
        [loss.position for loss in losses],
        np.cumsum([0, *(one.n_samples for one in losses)]),
    )
    first = None
    for chunk in journal.chunks():
        first = chunk.index[0] if first is None else first
        position = chunk.index - first
        yield position + shifts[np.searchsorted(at, position, side="right")], chunk


def _scan(journal: Journal, losses: Sequence[Loss]) -> _Scan:
    stream, scan = journal.header.stream, _Scan()
    for position, chunk in _placed(journal, losses):
        scan.arrivals.append(earliest_arrivals(position / stream.sfreq, chunk.arrival_s))
        skips = np.diff(position, prepend=scan.n_samples - 1) - 1
        scan.lost.update(_pairs(position, skips, skips != 0))
        scan.markers += _pairs(position, chunk.markers, chunk.markers != 0)
        for flag, unit in ((Flag.PAUSED, stream.counter_wrap or 1), (Flag.RESTARTED, 1)):
            scan.breaks |= dict.fromkeys(position[chunk.flags & flag != 0].tolist(), unit)
        for changes, values in ((scan.triggers, chunk.triggers), (scan.flags, chunk.flags)):
            last = changes[-1][1] if changes else -1
            changes += _pairs(position, values, np.diff(values, prepend=last) != 0)
        scan.n_samples = int(position[-1]) + 1
    if not scan.n_samples:
        raise RigError(f"{journal.path} ends before any EEG. Move it away.")
    return scan


def _pairs(position: Ints, values: Ints, where: Bools) -> list[tuple[int, int]]:
    return list(zip(position[where].tolist(), values[where].tolist(), strict=True))


def _fit_between(
    device_s: Floats, arrival_s: Floats, ends: dict[int, Loss], sfreq: float
) -> ClockFit:
    """Fit the clock anew after each loss. The error of a loss's length adds to all later times."""
    sure = np.ones(device_s.size, bool)
    for end, loss in ends.items():
        sure &= (device_s < end / sfreq) | (device_s >= (end - 0.5) / sfreq + loss.unsure_s)
    clock = fit_lower_edge(device_s[sure], arrival_s[sure], [end / sfreq for end in ends])
    slid_s = sum(loss.error_s * (clock.device_s >= end / sfreq) for end, loss in ends.items())
    return replace(clock, errors_s=clock.errors_s + slid_s)
