"""How well `coded-response` tells living EEG from a replay, and what longer probes gain."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from analysis.computing.arrays import Floats
from analysis.errors import CannotRunError
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.dividing.splits import Span
from analysis.evaluation.experiment import Experiment, variant_eer
from analysis.evaluation.scoring.rates import Rate
from analysis.features.responses import locking_z, predict
from analysis.signals.eeg import Eeg
from analysis.verifiers.coded_response import LOCKED_Z, CodedResponse, mean_response
from analysis.verifiers.sampling import Sampling

LENGTHS_S = (1.0, 2.0, 4.0, 8.0)

_MOST_REPLAYS = 40  # of each probe
_SAME_CODE = 0.9  # the cosine of two predictions


@dataclass(frozen=True)
class Liveness:
    """The z of each person's probes, under their own markers and under other probes'."""

    living: dict[str, Floats]  # NaN for a probe with a bad signal
    replays: dict[str, Floats]
    n_repeats: int  # replays that are not counted, because the markers were the same

    def living_passed(self, person: str | None = None) -> Rate | None:
        return _passed(self.living, person)

    def replays_passed(self, person: str | None = None) -> Rate | None:
        return _passed(self.replays, person)


@dataclass(frozen=True)
class AtLength:
    seconds: float
    eer: Rate | None
    liveness: Liveness


def responses_of(experiment: Experiment, samples: Samples) -> dict[str, Floats]:
    """Each enrolled person's response, from the enrolment alone."""
    enrolment = samples[samples.usable & samples.enrols]
    people = experiment.plan.enrolled(samples)
    return {one: mean_response(enrolment.values[enrolment.subject == one]) for one in people}


def measure_liveness(experiment: Experiment, samples: Samples) -> Liveness:
    responses = responses_of(experiment, samples)
    spans = [span for span in experiment.split.probes if span.subject in responses]
    shared = experiment.read, experiment.verifier, experiment.sampling
    jobs = [partial(_tried, span, *shared, responses[span.subject]) for span in spans]
    living, replays, n_repeats = dict[str, Floats](), dict[str, Floats](), 0
    for span, (own, others, repeats) in zip(spans, experiment.run(jobs, "replays"), strict=True):
        living[span.subject] = np.append(living.get(span.subject, []), own)
        replays[span.subject] = np.append(replays.get(span.subject, []), others)
        n_repeats += repeats
    return Liveness(living, replays, n_repeats)


def held_out_locking(experiment: Experiment, samples: Samples) -> Floats:
    """Each enrolment probe's z, under the response from the other half of its person's probes."""
    half = np.zeros(samples.usable.size, dtype=np.int64)
    responses: dict[str, list[Floats]] = {}
    for person in np.unique(samples.subject).tolist():
        if (rows := np.flatnonzero(samples.usable & (samples.subject == person))).size < 2:
            continue
        half[rows[rows.size // 2 :]] = 1
        responses[person] = [mean_response(samples.values[rows[half[rows] != n]]) for n in (0, 1)]
    verifier, locking = experiment.verifier, np.full(half.size, np.nan)
    assert isinstance(verifier, CodedResponse)
    for number, span in enumerate(experiment.split.enrolment):
        if span.subject in responses and (rows := np.flatnonzero(samples.span == number)).size:
            probes = verifier.probes(experiment.read(span), experiment.sampling)
            both = [probes.locking(response) for response in responses[span.subject]]
            locking[rows] = np.choose(half[rows], both)
    return locking


def errors_by_length(experiment: Experiment) -> list[AtLength]:
    """Enrol and test anew with probes of each length that the study has room for."""
    verifier, found = experiment.verifier, []
    assert isinstance(verifier, CodedResponse)
    for seconds in sorted({*LENGTHS_S, verifier.window}):
        other = replace(experiment, verifier=replace(verifier, window=seconds))
        samples = other.collect(other.verifier.features)
        try:
            liveness = measure_liveness(other, samples)
        except CannotRunError:
            continue
        found.append(AtLength(seconds, variant_eer(other.plan, other.verifier, samples), liveness))
    return found


def _tried(
    span: Span,
    read: Callable[[Span], Eeg],
    verifier: CodedResponse,
    sampling: Sampling,
    response: Floats,
) -> tuple[Floats, Floats, int]:
    """Score one recording's probes under their own markers, and under each other's."""
    probes = verifier.probes(read(span), sampling)
    predictions = np.array([predict(response, trains) for trains in probes.trains])
    replays, n_repeats, rng = [np.empty(0)], 0, np.random.default_rng(verifier.random_state)
    for row in np.flatnonzero(probes.usable):
        others = predictions[
            rng.permutation(np.delete(np.arange(len(predictions)), row))[:_MOST_REPLAYS]
        ]
        sizes = np.linalg.norm(others, axis=(1, 2)) * np.linalg.norm(predictions[row])
        same = np.tensordot(others, predictions[row]) > _SAME_CODE * sizes
        replays.append(locking_z(probes.windows[row], others[~same]))
        n_repeats += int(same.sum())
    return probes.locking(response), np.concatenate(replays), n_repeats


def _passed(by_person: dict[str, Floats], person: str | None) -> Rate | None:
    z = by_person[person] if person else np.concatenate([np.empty(0), *by_person.values()])
    return Rate(float((z >= LOCKED_Z).mean()), z.size) if z.size else None
