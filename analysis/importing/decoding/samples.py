"""Converting a file's stored numbers to volts, with gaps filled in."""

from collections.abc import Iterator

import numpy as np

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.importing.decoding.channels import listing
from analysis.importing.request import Request
from analysis.importing.source import Source, block_bounds
from analysis.importing.units import MICROVOLT, volts_per
from analysis.signals.eeg import FLAT_VOLTS, Eeg
from analysis.signals.events import GAP, Event

MAX_GAPS_S = 3600
MAX_GAP_VALUES = 2**30

_PLAUSIBLE_VOLTS = (2 * FLAT_VOLTS, 5e-3)
# Without a unit, swings in this range must be volts: as mV or µV they are too small for EEG.
_SURELY_VOLTS = (1e-7, 1e-3)
_N_EXCERPTS = 9
# No amplifier gives this many volts, and float32 microvolts soon overflow beyond it.
_ABSURD_VOLTS = 1e20


class Samples:
    """A source in volts, with every sample in its place and none of them NaN."""

    def __init__(self, request: Request, source: Source) -> None:
        request.check_sfreq(source.sfreq)
        request.check_event_count(len(source.events))
        if source.n_stored < 1:
            raise request.damaged("it does not hold even one whole record")
        _check_gaps(request, source)
        self.request, self.source = request, source
        self._gains = _gains(request, source)
        self._blanks: list[tuple[int, int]] = []

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[Floats]:
        """Yield the samples in volts, in blocks of shape (n_channels, n_samples)."""
        stop = self.source.n_samples if stop is None else min(stop, self.source.n_samples)
        held = np.full(len(self._gains), np.nan)
        self._blanks = []
        for first, last in block_bounds(stop - start, len(self._gains)):
            with self.request.reading():
                volts = self.source.filled(start + first, start + last) * self._gains[:, None]
            if not (np.abs(volts) < _ABSURD_VOLTS).all():
                self._mend(volts, start + first, held)
            held = volts[:, -1]
            yield volts

    def load(self, start: int = 0, stop: int | None = None) -> Eeg:
        """These samples in memory, with the file's markers and gaps in order."""
        source, volts = self.source, np.hstack(list(self.blocks(start, stop)))
        events = [*source.events, *source.gap_events(), *self.blank_events()]
        in_order = tuple(sorted(events, key=lambda event: event.onset))
        names, start_s = source.channels.names, start / source.sfreq
        return Eeg(volts, source.sfreq, names, start_s, in_order, source.mains_hz)

    def blank_events(self) -> list[Event]:
        """Gap events for the stretches in which the last call of `blocks` found no numbers."""
        sfreq = self.source.sfreq
        return [Event(start / sfreq, (stop - start) / sfreq, GAP) for start, stop in self._blanks]

    def _mend(self, volts: Floats, start: int, held: Floats) -> None:
        valid = np.abs(volts) < _ABSURD_VOLTS
        # A channel that was never connected becomes flat, and does not spoil the others.
        alive = valid.any(axis=1) | (np.nan_to_num(held) != 0)
        blank = ~valid[alive].all(axis=0) if alive.any() else np.ones(volts.shape[1], bool)
        if not alive.all():
            names = [self.source.channels.names[row] for row in np.flatnonzero(~alive)]
            self.request.note(f"no numbers were found for {listing(names)}; zeros were stored.")
        for row, is_valid, before in zip(volts, valid, held, strict=True):
            if np.isnan(before):
                before = row[is_valid.argmax()] if is_valid.any() else 0.0
            latest = np.maximum.accumulate(np.where(is_valid, np.arange(row.size), -1))
            row[:] = np.where(latest < 0, before, row[latest])
        edges = start + np.flatnonzero(np.diff(blank, prepend=False, append=False))
        for first, last in edges.reshape(-1, 2).tolist():
            if self._blanks and self._blanks[-1][1] == first:
                first = self._blanks.pop()[0]
            self._blanks.append((first, last))
        self.request.check_event_count(len(self._blanks))


def _check_gaps(request: Request, source: Source) -> None:
    n_lost = source.n_samples - source.n_stored
    too_many = n_lost * len(source.channels.names) > MAX_GAP_VALUES
    if n_lost > source.n_stored and (too_many or n_lost > MAX_GAPS_S * source.sfreq):
        raise StudyError(
            f"{request.path} pauses for {n_lost / source.sfreq:,.0f} s, longer than it records "
            "and over the limit for gaps. Export each part as a file of its own."
        )


def _gains(request: Request, source: Source) -> Floats:
    units = [request.hints.unit or unit for unit in source.units]
    swings = _swings(source)
    known = [volts_per(unit) for unit in units]
    assumed = MICROVOLT
    if not any(known) and _SURELY_VOLTS[0] < np.median(swings) < _SURELY_VOLTS[1]:
        assumed = 1.0
        request.note("it gives no unit, and its numbers fit only volts. If not, give --unit.")
    elif odd := [unit for unit, gain in zip(units, known, strict=True) if unit and not gain]:
        request.note(f"its unit {odd[0][:20]!r} was taken to be µV. If not, give --unit.")
    gains = np.array([gain or assumed for gain in known])
    typical_volts = float(np.median(swings * gains))
    if typical_volts == 0:
        request.note("most of its channels are flat. Check that the electrodes were connected.")
    elif not _PLAUSIBLE_VOLTS[0] < typical_volts < _PLAUSIBLE_VOLTS[1]:
        request.note(
            f"it swings by {typical_volts * 1e6:.2g} µV, which cannot be EEG. "
            "If its unit is wrong, import it into a new study with --unit."
        )
    return gains


def _swings(source: Source) -> Floats:
    """Each channel's usual standard deviation within a second, which drift does not inflate."""
    size = min(source.n_stored, max(16, round(source.sfreq)), 4096)
    starts = np.unique(np.linspace(0, source.n_stored - size, _N_EXCERPTS).astype(int))
    with np.errstate(all="ignore"):
        excerpts = (source.read(start, start + size) for start in starts.tolist())
        # Taking one value off leaves a flat channel at exactly zero.
        spreads = [np.nanstd(one - np.nanmax(one, 1, keepdims=True), axis=1) for one in excerpts]
        return np.asarray(np.nan_to_num(np.nanmedian(spreads, axis=0)))
