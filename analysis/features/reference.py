"""What the electrodes are measured against."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.computing.arrays import Floats
from analysis.signals import filters
from analysis.signals.eeg import Eeg
from analysis.signals.montage import distances_m, placed

_USUAL = (("M1", "M2"), ("TP9", "TP10"), ("Cz",), ("Fz",), ("FCz",), ("Fpz",), ("M1",), ("M2",))
_SPREAD_M = 0.05  # the SD over the scalp of a focal response, such as the P100
# How much of such a response must remain: at every electrode, and at the median one.
_KEPT_BY_AVERAGE, _KEPT_BY_ELECTRODES = 0.7, 0.8
_SMALLEST_CAP = 16  # where places are unknown, so many are taken to cover the head


@dataclass(frozen=True)
class Reference:
    """The average, the mean of some electrodes, or neither: the EEG as it was recorded."""

    average: bool = False
    electrodes: tuple[str, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Reference":
        if (word := text.strip().lower()) in ("average", "none"):
            return cls(average=word == "average")
        return cls(electrodes=tuple(name.strip() for name in text.split(",")))

    def __str__(self) -> str:
        """The reference as --reference spells it."""
        return "average" if self.average else ",".join(self.electrodes) or "none"

    def others(self, ch_names: Sequence[str]) -> list[str]:
        """The channels that are not reference electrodes, and so keep a signal of their own."""
        return [name for name in ch_names if name not in self.electrodes]

    def applied(self, eeg: Eeg, ch_names: Sequence[str]) -> Eeg:
        """Re-reference these channels. Dead ones stay flat, and a dead reference is a gap."""
        own = eeg.pick(ch_names)
        if self == AS_RECORDED:
            return own
        # Channels that die for only a while would take the reference's signal.
        own = own.with_flat_marked(0.5)
        if self.average:
            return filters.average_reference(own)
        against = replace(eeg.pick(self.electrodes), events=own.events).with_flat_marked(0.99)
        live = ~np.isin(own.ch_names, own.flat_channels())
        volts = own.volts - np.outer(live, against.volts.mean(axis=0))
        return replace(own, volts=volts, events=against.events)


AS_RECORDED, AVERAGE = Reference(), Reference(average=True)


def choose_reference(
    asked: Reference | None, ch_names: Sequence[str], unreferenced: bool
) -> tuple[Reference, list[str]]:
    """Choose the reference, with notes. Unless asked, only unreferenced EEG gets a new one."""
    if asked == AVERAGE and not _cover_the_head(ch_names):
        return asked, [
            "These electrodes are few or close together, so their average takes away much of any "
            "response that they share. Compare with --reference none, or a distant electrode."
        ]
    if asked or not unreferenced:
        return asked or AS_RECORDED, []
    if _cover_the_head(ch_names):
        return AVERAGE, []
    known = placed(ch_names)
    for names in _USUAL:
        candidate = Reference(electrodes=names)
        usable = set(names) < set(known)
        if usable and np.median(_kept(candidate.others(known), names)) >= _KEPT_BY_ELECTRODES:
            return candidate, []
    return AS_RECORDED, [
        "BioSemi EEG has no reference of its own, and the average of so few electrodes would take "
        "away the response that they share. It is left as recorded, with more noise. Name a "
        "distant electrode with --reference, or record one, such as Cz."
    ]


def _cover_the_head(ch_names: Sequence[str]) -> bool:
    if len(known := placed(ch_names)) <= len(ch_names) / 2:
        return len(ch_names) >= _SMALLEST_CAP
    return bool(_kept(known, known).min() >= _KEPT_BY_AVERAGE)


def _kept(ch_names: Sequence[str], against: Sequence[str]) -> Floats:
    """For each electrode, the share that remains of a response which is centred on it."""
    shared = np.exp(-0.5 * (distances_m(ch_names, against) / _SPREAD_M) ** 2)
    return np.asarray(1 - shared.mean(axis=1))
