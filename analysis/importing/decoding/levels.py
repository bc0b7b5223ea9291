"""A trigger signal as the levels that it holds, whether it is digital or a noisy sensor's."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.computing.arrays import Floats, Ints
from analysis.importing.request import MAX_EVENTS

# A sensor is on above this share of its pulses' height, and off again below half of that.
_ON_SHARE = 0.25
_NOISE_CEILING = 5.5  # in standard deviations
_LEAST_HEIGHT = 8.0
# A backlight's flicker, or a tone's zero crossings, do not end a pulse.
_SHORTEST_REST_S = 0.01


@dataclass(frozen=True)
class Steps:
    """A signal that seldom changes, as its runs of equal values."""

    starts: Ints
    values: Floats
    n_samples: int

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts, append=self.n_samples)

    @property
    def are_whole(self) -> bool:
        """Whether the values could be the states of up to 32 wires."""
        return bool((self.values % 1 == 0).all() and np.abs(self.values).max() < 2**32)

    def usual(self) -> tuple[float, float]:
        """The value that is held longest in all, and its share of the time."""
        values, which = np.unique(self.values, return_inverse=True)
        held = np.bincount(which, self.lengths)
        return float(values[held.argmax()]), float(held.max() / self.n_samples)

    def changed_to(self, values: Floats | Ints) -> "Steps":
        new = np.append(True, np.diff(values) != 0)
        return Steps(self.starts[new], values[new].astype(np.float64), self.n_samples)


def find_steps(blocks: Iterable[Floats]) -> Steps | None:
    """A signal's runs of equal values, or None if it changes too often to hold codes."""
    starts, values, n_samples, n_steps, last = [], [], 0, 0, np.nan
    for block in (np.nan_to_num(one, posinf=0, neginf=0) for one in blocks):
        changes = np.flatnonzero(block != np.append(last, block[:-1]))
        starts.append(changes + n_samples)
        values.append(block[changes])
        n_samples, n_steps, last = n_samples + block.size, n_steps + changes.size, block[-1]
        if n_steps > min(2 * MAX_EVENTS, max(100, n_samples / 2)):
            return None
    return Steps(np.concatenate(starts), np.concatenate(values), n_samples) if starts else None


def wobbles(steps: Steps) -> bool:
    """Whether most of its steps are tiny beside its range, as noise is."""
    sizes = np.abs(np.diff(steps.values))
    return bool(sizes.size >= 20 and np.mean(sizes < 0.05 * np.ptp(steps.values)) > 0.6)


def rounded(values: Floats) -> Steps | None:
    """The whole codes under a little noise, or None if the values are no such codes."""
    codes = np.round(values)
    if not 0 < np.abs(values - codes).max() < 0.25 or np.ptp(codes) == 0:
        return None
    return find_steps([codes])


def sensed(values: Floats, sfreq: float) -> tuple[Steps, Floats] | None:
    """A sensor as 1 where it is high and 0 where it is low, with the height of each pulse.

    None if no pulses stand clear of its noise.
    """
    offsets = values - np.quantile(values, 0.5, method="lower")
    sizes = np.abs(offsets)
    # The lower quartile lies in the noise even if pulses fill half of the time.
    noise = max(np.quantile(sizes, 0.25) / 0.32, sizes[sizes > 0].min(initial=np.inf) / 2)
    if not (clear := sizes > _NOISE_CEILING * noise).any():
        return None
    height = np.quantile(sizes[clear], 0.9)
    on = max(_ON_SHARE * height, _NOISE_CEILING * noise)
    n_doubtful = np.sum((sizes > 0.8 * on) & (sizes <= on))
    if height < _LEAST_HEIGHT * noise or n_doubtful > np.sum(sizes > on) / 4:
        return None
    decided = np.flatnonzero((sizes > on) | (sizes < on / 2))
    edges = decided[np.flatnonzero(np.diff(sizes[decided] > on, prepend=False))]
    brief = 1 + 2 * np.flatnonzero(np.diff(edges)[1::2] < _SHORTEST_REST_S * sfreq)
    edges = np.delete(edges, [*brief, *brief + 1])
    falls = np.mean(offsets[clear] < 0) > 0.9
    states = (np.arange(edges.size + 1) + falls) % 2
    skipped = int(edges[0] == 0)
    steps = Steps(np.append(0, edges)[skipped:], states[skipped:].astype(float), values.size)
    return steps, np.maximum.reduceat(sizes, edges[::2])


def settled(steps: Steps, rest: float, longest: int) -> Steps:
    """Drop the codes that appear for up to `longest` samples while some bits lag behind others.

    Each bit of such a code is still as before or already as after. The final code takes its start.
    """
    codes, lengths = steps.values.astype(np.int64).tolist(), steps.lengths
    starts, kept = steps.starts.copy(), np.ones(len(codes), bool)
    before = codes[0]
    for at in (1 + np.flatnonzero(lengths[1:-1] <= longest)).tolist():
        before = codes[at - 1] if kept[at - 1] else before
        if codes[at] != rest and not (codes[at] ^ before) & (codes[at] ^ codes[at + 1]):
            kept[at], starts[at + 1] = False, starts[at]
    # Where codes last no longer than that anyway, neighbours are events of their own.
    held = lengths[kept & (steps.values != rest)]
    if not held.size or np.mean(held > longest) < 0.5:
        return steps
    return Steps(starts[kept], steps.values[kept], steps.n_samples)
