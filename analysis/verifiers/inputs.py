"""A notebook's MNE objects and arrays, as verifiers take EEG."""

from collections.abc import Iterator, Sequence
from typing import Any

import mne
import numpy as np

from analysis.errors import StudyError
from analysis.signals.eeg import Eeg
from analysis.signals.events import Event
from analysis.verifiers.sampling import Sampling

_WHOLE = "whole"  # marks the event that stands for an epoch's time zero
_LARGEST_VOLTS = 0.05  # far above any EEG's swing, and far below its swing in µV


def as_eegs(X: Any, sfreq: float | None, ch_names: Sequence[str] | None) -> list[Eeg]:
    """Convert each epoch, row of an array, Raw or Evoked to an `Eeg`."""
    single = isinstance(X, mne.BaseEpochs | mne.io.BaseRaw | mne.Evoked)
    eegs = [eeg for item in ([X] if single else X) for eeg in _convert(item, sfreq, ch_names)]
    if not eegs:
        raise StudyError("X is empty. Give at least one epoch or recording.")
    for number, eeg in enumerate(eegs):
        if not np.isfinite(eeg.volts).all():
            raise StudyError(f"Item {number} holds NaN or infinite samples. Leave it out.")
    if np.median([eeg.volts.std(axis=1) for eeg in eegs[:1]]) > _LARGEST_VOLTS:
        raise StudyError("These samples are too large to be EEG in volts. Multiply µV by 1e-6.")
    return eegs


def sampling_of(eegs: Sequence[Eeg]) -> Sampling | None:
    """For epochs, a sampling at their time zero. For whole recordings, None."""
    names = {event.trial_type for eeg in eegs for event in eeg.events if _WHOLE in event.details}
    return Sampling(events=tuple(sorted(names))) if names else None


def _convert(item: Any, sfreq: float | None, ch_names: Sequence[str] | None) -> Iterator[Eeg]:
    if not isinstance(item, mne.BaseEpochs | mne.io.BaseRaw | mne.Evoked):
        volts = np.asarray(item, dtype=np.float64)
        if volts.ndim != 2 or not volts.size:
            raise StudyError("An array must have the shape (n_items, n_channels, n_times).")
        names = [str(n + 1) for n in range(len(volts))] if ch_names is None else ch_names
        if not sfreq or len(names) != len(volts):
            raise StudyError(f"An array needs sfreq=, and ch_names= with {len(volts)} names.")
        yield _epoch(volts, sfreq, tuple(names), 0.0, "epoch")
        return
    picks = mne.pick_types(item.info, eeg=True, exclude="bads")
    if not picks.size:
        raise StudyError("An MNE object has no good channel of type eeg. Set the channel types.")
    names, rate = tuple(item.ch_names[pick] for pick in picks), float(item.info["sfreq"])
    if isinstance(item, mne.io.BaseRaw):
        events = tuple(
            Event(mark["onset"] - item.first_time, mark["duration"], str(mark["description"]))
            for mark in item.annotations
        )
        yield Eeg(item.get_data(picks), rate, names, 0.0, events, item.info["line_freq"])
    elif isinstance(item, mne.Evoked):
        yield _epoch(item.get_data(picks), rate, names, item.tmin, "epoch")
    else:
        volts, kinds = (
            item.get_data(picks, verbose="error"),
            {v: k for k, v in item.event_id.items()},
        )
        for epoch, code in zip(volts, item.events[:, 2], strict=True):
            yield _epoch(epoch, rate, names, item.tmin, kinds[code])


def _epoch(volts: Any, sfreq: float, ch_names: tuple[str, ...], tmin: float, kind: str) -> Eeg:
    zero_s = max(0.0, -float(tmin))
    event = Event(zero_s, volts.shape[1] / sfreq - zero_s, kind, details={_WHOLE: 1})
    return Eeg(volts, float(sfreq), ch_names, 0.0, (event,))
