"""Who can be enrolled by their response to a stimulus."""

import numpy as np

from analysis.errors import StudyError
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.experiment import Experiment
from analysis.evaluation.liveness import held_out_locking
from analysis.gallery import looks
from analysis.signals.events import Event
from analysis.verifiers.coded_response import LOCKED_Z, CodedResponse
from analysis.verifiers.sampling import number_in, onsets_of

_REMEDY = "Check the electrodes over the visual cortex and the markers, or use a longer --window."


def of_responders(experiment: Experiment, samples: Samples) -> tuple[Samples, float | None]:
    """The samples of those whose held-out probes are mostly locked, and the share that are not."""
    verifier, warn = experiment.verifier, experiment.setting.progress.warn
    if not isinstance(verifier, CodedResponse):
        return samples, None
    if any(
        looks.are_regular(onsets_of(events), verifier.window) for events in _stimuli(experiment)
    ):
        warn(looks.REGULAR)
    locking = held_out_locking(experiment, samples)
    tried = ~np.isnan(locking)
    people = np.unique(samples.subject[tried]).tolist()
    silent = [p for p in people if np.median(locking[tried & (samples.subject == p)]) < LOCKED_Z]
    if silent and len(people) - len(silent) < 2:
        raise StudyError(f"Fewer than two people's EEG is locked to the stimuli. {_REMEDY}")
    if silent:
        warn(f"The EEG of {', '.join(silent)} is not locked to the stimuli. {_REMEDY}")
    kept = ~np.isin(samples.subject, silent)
    return samples[kept], float((locking[kept & tried] < LOCKED_Z).mean()) if people else None


def lowest_contrast(experiment: Experiment) -> float | None:
    """Of the flicker in the enrolment, so that nobody is later shown a stronger one unasked."""
    if not isinstance(experiment.verifier, CodedResponse):
        return None
    stated = (number_in(events[0], "contrast") for events in _stimuli(experiment) if events)
    return min((one for one in stated if one is not None and 0 < one <= 100), default=None)


def _stimuli(experiment: Experiment) -> list[list[Event]]:
    """Those of each enrolment run."""
    spans = experiment.split.enrolment
    return [experiment.sampling.select(span.recording.events) for span in spans]
