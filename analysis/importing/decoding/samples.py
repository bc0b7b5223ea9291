"""Converting a file's stored numbers to volts, with gaps filled in."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.computing.arrays import Bools, Floats
from analysis.errors import StudyError
from analysis.importing.decoding.breaks import Spans, with_joins
from analysis.importing.decoding.channels import listing
from analysis.importing.request import Request
from analysis.importing.source import Source, block_bounds
from analysis.importing.units import MICROVOLT, volts_per
from analysis.signals.eeg import FLAT_VOLTS, Eeg
from analysis.signals.events import GAP, JOIN, PADDING, Event, with_gaps_as_joins

MAX_GAPS_S = 3600
MAX_GAP_VALUES = 2**30

_PLAUSIBLE_VOLTS = (2 * FLAT_VOLTS, 5e-3)
# Without a unit, swings in this range must be volts: as mV or µV they are too small for EEG.
_SURELY_VOLTS = (1e-7, 1e-3)
_N_EXCERPTS = 9
# No amplifier gives this many volts, and float32 microvolts soon overflow beyond it.
_ABSURD_VOLTS = 1e20
_LONGEST_NAME = 1000
# EEG never stands still on all channels for this long, nor at either end for this many values.
_SHORTEST_PADDING_S = 0.1
_FEWEST_PADDED_VALUES = 8
_RAILED_VOLTS = 500e-6


class Samples:
    """A source in volts, with every sample in its place and none of them NaN."""

    def __init__(self, request: Request, source: Source) -> None:
        request.check_sfreq(source.sfreq)
        request.check_event_count(len(source.events))
        if source.n_stored < 1:
            raise request.damaged("it does not hold even one whole record")
        _check_gaps(request, source)
        request.check_markers_found(listing([*source.channels.left_out, *source.channels.labels]))
        states = (request.tables.of_channel(label, "status") for label in source.channels.labels)
        named = zip(source.channels.names, states, strict=True)
        bad = [
            name for name, state in named if state.lower() == "bad" or name in source.bad_channels
        ]
        self.request = request
        self.source = replace(source, events=_within(request, source), bad_channels=bad)
        self._levels, swings = _levels_and_swings(source)
        self._gains, self.typical_volts = _gains(request, source, swings)
        self._n_padded = max(_FEWEST_PADDED_VALUES, round(_SHORTEST_PADDING_S * source.sfreq))
        self._blanks, self._still = Spans(), Spans()

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[Floats]:
        """Yield the samples in volts, in blocks of shape (n_channels, n_samples)."""
        stop = self.source.n_samples if stop is None else min(stop, self.source.n_samples)
        held = np.full(len(self._gains), np.nan)
        self._blanks, self._still = Spans(), Spans(self._n_padded)
        for first, last in block_bounds(stop - start, len(self._gains)):
            with self.request.reading():
                volts = self.source.filled(start + first, start + last) * self._gains[:, None]
            filled = self.source.in_gaps(start + first, start + last)
            if not (np.abs(volts) < _ABSURD_VOLTS).all():
                filled |= self._mend(volts, start + first, held)
            is_still = np.append(
                (volts[:, 0] == held).all(), (volts[:, 1:] == volts[:, :-1]).all(0)
            )
            self._still.add(is_still & ~filled, start + first)
            held = volts[:, -1]
            yield volts

    def load(self, start: int = 0, stop: int | None = None) -> Eeg:
        """These samples in memory, with the file's markers and gaps in order."""
        source, volts = self.source, np.hstack(list(self.blocks(start, stop)))
        events = [*source.events, *source.gap_events(), *self.blank_events()]
        names, start_s = source.channels.names, start / source.sfreq
        return Eeg(volts, source.sfreq, names, start_s, with_gaps_as_joins(events), source.mains_hz)

    def blank_events(self) -> list[Event]:
        """The stretches in which the last call of `blocks` found no numbers, or only padding."""
        sfreq, end = self.source.sfreq, self.source.n_samples
        spans = [(start, stop, GAP) for start, stop in self._blanks.found]
        for start, stop in self._still.found:
            n_ends = (start == 1) + (stop == end)
            is_long = stop - start >= self._n_padded
            is_many = (stop - start - 1) * len(self._gains) >= _FEWEST_PADDED_VALUES
            # A file that is flat throughout is called so, and has no padding.
            if (n_ends == 0 and is_long and not self._is_railed(start)) or (
                n_ends == 1 and is_many
            ):
                spans.append((start - 1, stop, PADDING))
        return [Event(start / sfreq, (stop - start) / sfreq, name) for start, stop, name in spans]

    def _is_railed(self, sample: int) -> bool:
        """Whether every channel is far from its usual level there, as when it is overdriven."""
        values = self.source.filled(sample, sample + 1)[:, 0]
        away_volts = np.abs((values - self._levels) * self._gains)
        return bool(values.any() and (away_volts > _RAILED_VOLTS).all())

    def _mend(self, volts: Floats, start: int, held: Floats) -> Bools:
        """Replace what is no number by the last value, and tell which samples are lost."""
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
        self._blanks.add(blank, start)
        self.request.check_event_count(len(self._blanks.found))
        return np.asarray(blank)


def _within(request: Request, source: Source) -> list[Event]:
    """The events that lie within the samples, with each join marked once."""
    sfreq, end = source.sfreq, source.n_samples
    kept, joins, outside = [], set(), []
    for event in with_joins(source.events):
        reach_s = event.duration if event.marks_bad_signal else 0.0
        if event.trial_type == JOIN and np.isfinite(event.onset):
            joins.add(int(np.floor(event.onset * sfreq + 0.51)))  # many lie between two samples
        elif event.onset + reach_s >= -0.5 / sfreq and event.onset <= end / sfreq:
            name = "".join(c if c.isprintable() else " " for c in event.trial_type[:_LONGEST_NAME])
            duration_s = max(0.0, event.duration + min(0.0, event.onset))
            kept.append(
                replace(event, onset=max(0.0, event.onset), duration=duration_s, trial_type=name)
            )
        else:
            outside.append(event.onset)
    if outside:
        request.note(
            f"{len(outside)} markers lie outside its samples, and were left out. The first is at "
            f"{outside[0]:.6g} s, and the samples run from 0 to {end / sfreq:.6g} s."
        )
    # A program marks its last sample as it would a pause.
    if inner := sorted(at for at in joins if 0 < at < end - 1):
        times = listing([f"{at / sfreq:g} s" for at in inner], 5)
        request.note(f"separate parts are joined at {times}. Each join is marked as {JOIN}.")
    return [*kept, *(Event(at / sfreq, 0.0, JOIN) for at in inner)]


def _check_gaps(request: Request, source: Source) -> None:
    n_lost = source.n_samples - source.n_stored
    too_many = n_lost * len(source.channels.names) > MAX_GAP_VALUES
    if n_lost > source.n_stored and (too_many or n_lost > MAX_GAPS_S * source.sfreq):
        raise StudyError(
            f"{request.path} pauses for {n_lost / source.sfreq:,.0f} s, longer than it records "
            "and over the limit for gaps. Export each part as a file of its own."
        )


def _gains(request: Request, source: Source, swings: Floats) -> tuple[Floats, float]:
    """The volts in one stored unit of each channel, and the EEG's typical size in volts."""
    units = [request.hints.unit or unit for unit in _units(request, source, swings)]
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
    return gains, typical_volts


def _units(request: Request, source: Source, swings: Floats) -> list[str]:
    """The file's units. Those of channels.tsv serve where it has none, if they fit its numbers."""
    listed = [request.tables.of_channel(label, "units") for label in source.channels.labels]
    pairs = list(zip(source.units, listed, strict=True))
    units = [own if volts_per(own) or not volts_per(its) else its for own, its in pairs]
    typical_volts = np.median(swings * [volts_per(unit) or MICROVOLT for unit in units])
    if not _PLAUSIBLE_VOLTS[0] < typical_volts < _PLAUSIBLE_VOLTS[1]:
        units = list(source.units)
    for unit, its in zip(units, listed, strict=True):
        if volts_per(its) not in (None, volts_per(unit)):
            reason = f"the file says {unit}" if volts_per(unit) else "that does not fit its numbers"
            request.note(f"channels.tsv gives the unit as {its}, which was not used: {reason}.")
    return units


def _levels_and_swings(source: Source) -> tuple[Floats, Floats]:
    """Each channel's usual mean and standard deviation within a second, in its own unit."""
    size = min(source.n_stored, max(16, round(source.sfreq)), 4096)
    starts = np.unique(np.linspace(0, source.n_stored - size, _N_EXCERPTS).astype(int))
    found = []
    with np.errstate(all="ignore"):
        for one in (source.read(start, start + size) for start in starts.tolist()):
            # Taking one value off leaves a flat channel at exactly zero.
            found.append([np.nanmean(one, 1), np.nanstd(one - np.nanmax(one, 1, keepdims=True), 1)])
        levels, swings = np.nan_to_num(np.nanmedian(found, axis=0))
    return levels, swings
