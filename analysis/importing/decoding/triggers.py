"""Markers that are stored as a signal."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.computing.arrays import Floats, Ints
from analysis.importing.request import MAX_EVENTS, Request
from analysis.signals.events import Event

_INPUTS = 0xFFFF  # the bits above are the amplifier's own
_UPPER_INPUTS = 0xFF00
_LONGEST_BURST = 4
_USUAL_REST = 0.8  # the least share of the time that inputs spend at rest


@dataclass(frozen=True)
class Steps:
    """A signal that seldom changes, as its runs of equal values."""

    starts: Ints
    values: Floats
    n_samples: int

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts, append=self.n_samples)


def find_steps(blocks: Iterable[Floats]) -> Steps | None:
    """A signal's runs of equal values, or None if it changes too often to hold markers."""
    starts, values, n_samples, n_steps, last = [], [], 0, 0, np.nan
    for block in map(np.nan_to_num, blocks):
        changes = np.flatnonzero(block != np.append(last, block[:-1]))
        starts.append(changes + n_samples)
        values.append(block[changes])
        n_samples, n_steps, last = n_samples + block.size, n_steps + changes.size, block[-1]
        if n_steps > min(2 * MAX_EVENTS, max(100, n_samples / 2)):
            return None
    return Steps(np.concatenate(starts), np.concatenate(values), n_samples) if starts else None


def marker_events(steps: Steps, sfreq: float) -> list[Event]:
    """An event wherever the signal takes a new value other than zero."""
    return [
        Event(start / sfreq, 0.0, code_name(value))
        for start, value in zip(steps.starts.tolist(), steps.values.tolist(), strict=True)
        if value
    ]


def queued_events(steps: Steps, sfreq: float) -> list[Event]:
    """An event for each non-zero sample, as BrainFlow puts queued markers one to a sample."""
    runs = zip(steps.starts.tolist(), steps.lengths.tolist(), steps.values.tolist(), strict=True)
    return [
        Event(sample / sfreq, 0.0, code_name(value))
        for start, length, value in runs
        if value
        for sample in range(start, start + (length if length <= _LONGEST_BURST else 1))
    ]


def has_idle_inputs(steps: Steps) -> bool:
    """Whether these are an amplifier's trigger inputs, of which only the lower eight are wired."""
    if not 0 < steps.values.min() <= steps.values.max() < 2**24:
        return False
    return bool((steps.values.astype(np.int64) & _UPPER_INPUTS == _UPPER_INPUTS).all())


def trigger_events(request: Request, steps: Steps, sfreq: float) -> list[Event]:
    """Events for the codes on an amplifier's 16 trigger inputs. Unwired inputs stay high."""
    codes = steps.values.astype(np.int64) & _INPUTS
    times: Counter[int] = Counter()
    for code, length in zip(codes.tolist(), steps.lengths.tolist(), strict=True):
        times[code] += length
    [(usual, n_usual)] = times.most_common(1)
    # The last inputs are the first to be left unwired, whatever state a file happens to begin in.
    unwired = _INPUTS & -(1 << (~usual & _INPUTS).bit_length())
    idle = usual & (int(codes[0]) | unwired) & _UPPER_INPUTS
    # Among the lower eight, a code that is held must not be taken for the resting state.
    rest = int(np.bitwise_and.reduce(codes & ~idle))
    if times[idle | rest] >= _USUAL_REST * steps.n_samples and n_usual < steps.n_samples:
        idle |= rest
    if idle and len(times) > 1:
        request.note(
            f"trigger inputs that idle high (mask {idle:#06x}) were left out of its codes."
        )
    sent = codes & ~idle
    onsets_s = steps.starts[1:] / sfreq
    events = [
        Event(float(onsets_s[step]), 0.0, str(sent[step + 1]))
        for step in np.flatnonzero((np.diff(sent) != 0) & (sent[1:] != 0))
    ]
    # A response switch pulls its input low.
    pulled = codes[:-1] & ~codes[1:] & idle
    if idle.bit_count() > 2:
        pulled[pulled == idle] = 0  # all inputs falling at once is padding
    return events + [
        Event(float(onsets_s[step]), 0.0, f"input {bit + 1}")
        for step in np.flatnonzero(pulled)
        for bit in range(_INPUTS.bit_length())
        if pulled[step] >> bit & 1
    ]


def merged(stated: Sequence[Event], from_signal: Sequence[Event], sfreq: float) -> list[Event]:
    """Join two lists of events without duplicates, as many programs store markers twice."""
    known = {(round(event.onset * sfreq), event.trial_type) for event in stated}
    new = (one for one in from_signal if (round(one.onset * sfreq), one.trial_type) not in known)
    return [*stated, *new]


def code_name(value: float) -> str:
    return f"{value:.15g}"
