"""From spans of EEG to a verifier's features."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from analysis.computing.arrays import Bools, Floats, Ints, Strings
from analysis.computing.cache import Cache
from analysis.evaluation.dividing.splits import Span, Split
from analysis.features.reference import Reference
from analysis.signals.eeg import Eeg
from analysis.verifiers.sampling import Features, Sampling

Extract = Callable[[Eeg, Sampling, Cache], Features]


@dataclass(frozen=True)
class Enrolment:
    """Features with whose they are, one row each, in time order."""

    values: Floats
    subject: Strings
    session: Strings
    span: Ints  # which recording or block

    def __getitem__(self, rows: Bools | Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class Samples(Enrolment):
    """The features of both sides of a split, with the enrolment's first."""

    task: Strings
    run: Ints
    onset_s: Floats
    kind: Strings  # the marker's trial_type
    owner: Strings  # whose music it was, if any
    usable: Bools
    enrols: Bools  # which side of the split it lies on


def load(span: Span, channels: Sequence[str], reference: Reference) -> Eeg:
    """Read one span of EEG and no more, so that no filter can reach across the split."""
    return reference.applied(span.recording.load(span.start_s, span.stop_s), channels)


def features_of(
    span: Span, read: Callable[[Span], Eeg], extract: Extract, sampling: Sampling, cache: Cache
) -> Features:
    return extract(read(span), sampling, cache.of(span.subject, str(span.recording.id)))


def gather(split: Split, features: list[Features]) -> Samples:
    """This empties `features`, so that their values are never held twice."""
    span = np.repeat(np.arange(len(features)), [len(part.events) for part in features])
    ids = [one.recording.id for one in split.enrolment + split.probes]
    events = [event for part in features for event in part.events]
    return Samples(
        subject=np.array([run.subject for run in ids])[span],
        session=np.array([run.session for run in ids])[span],
        task=np.array([run.task for run in ids])[span],
        run=np.array([run.run for run in ids])[span],
        onset_s=np.array([event.onset for event in events]),
        kind=np.array([event.trial_type for event in events], dtype=str),
        owner=np.array([event.details.get("owner", "") for event in events], dtype=str),
        usable=np.concatenate([part.usable for part in features]),
        span=span,
        enrols=span < len(split.enrolment),
        values=_moved(features, span.size),
    )


def _moved(features: list[Features], stop: int) -> Floats:
    shape, kind = next(
        ((p.values.shape, p.values.dtype) for p in features if p.events), ((0,), float)
    )
    values = np.empty((stop, *shape[1:]), kind)
    while features:
        if count := len((part := features.pop()).events):
            values[stop - count : stop], stop = part.values, stop - count
    return values
