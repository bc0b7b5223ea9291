"""One person's place in a gallery, against which EEG is scored."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.features.reference import AS_RECORDED, AVERAGE, Reference
from analysis.gallery.levels import is_within
from analysis.gallery.store import read_gallery
from analysis.inspection.quality import measure_quality
from analysis.matchers.contract import claim_scores
from analysis.signals.eeg import Eeg
from analysis.signals.events import Event
from analysis.verifiers.default_features import DEFAULT
from analysis.verifiers.sampling import onsets_of

_MOST_FLAT = 0.25  # of the channels: more are not interpolated, and strangers begin to pass
_AMPLE_SFREQ = 128.0
_LONGEST_WARM_UP_S = 130.0


class Claim:
    def __init__(self, path: Path, subject: str) -> None:
        self._gallery = gallery = read_gallery(path)
        self.subject, self.about = subject.strip().removeprefix("sub-"), gallery.description
        if self.subject not in gallery.people:
            listing = ", ".join(gallery.people[:20]) or "nobody"
            raise StudyError(f"{path} has no person {subject[:60]!r}. It holds {listing}.")
        if not self.about.threshold:
            raise StudyError(f"{path} holds too few people to verify anyone. Enrol anew.")
        self.threshold = self.about.threshold
        self._reference = Reference.parse(self.about.reference) if self.about.reference else None

    @property
    def may_compile(self) -> bool:
        """Only `default` scores without kernels, and only once it is fitted."""
        return self.about.verifier != DEFAULT or self._gallery.stored is None

    def warm_up(self) -> None:
        """Load and compile now what the first probe would, and so stall a stimulus."""
        about, seconds = self.about, min(2 * self.about.probe_s + 4, _LONGEST_WARM_UP_S)
        shape = len(about.channels), round(seconds * about.sfreq)
        marks = (
            Event(at_s, 0.0, name) for at_s in range(int(seconds)) for name in about.events[:1]
        )
        noise = np.random.default_rng(0).normal(0, 10e-6, shape)
        self.scores(Eeg(noise, about.sfreq, about.channels, events=tuple(marks)))
        claim_scores(self._gallery.matcher, self._gallery.enrolment.values[:1])

    def check_montage(self, source: str, ch_names: Sequence[str], sfreq: float) -> None:
        electrodes = *self.about.channels, *(self._reference or AS_RECORDED).electrodes
        if lacking := [name for name in electrodes if name not in ch_names]:
            raise StudyError(
                f"{source} has another montage than the gallery: it lacks, or marks as bad, "
                f"{', '.join(lacking[:20])}. Record with all the electrodes of enrolment."
            )
        if sfreq < 0.99 * (needed := min(self.about.sfreq, _AMPLE_SFREQ)):
            raise StudyError(
                f"{source} is sampled at {sfreq:g} Hz, and lacks frequencies that were enrolled. "
                f"Record at {needed:g} Hz or more."
            )

    def as_enrolled(self, eeg: Eeg, unreferenced: bool) -> Eeg:
        implied = AVERAGE if unreferenced or self.about.average_reference else AS_RECORDED
        marks = eeg.pick(self.about.channels).with_flat_marked(_MOST_FLAT).events
        return (self._reference or implied).applied(replace(eeg, events=marks), self.about.channels)

    def scores(self, eeg: Eeg) -> tuple[Floats, Floats]:
        """Each probe's onset, and its score: NaN if its signal is bad."""
        sampling = self._gallery.sampling
        if sampling.detail and not any(sampling.detail[0] in one.details for one in eeg.events):
            sampling = replace(sampling, detail=None)  # other programs' markers have only names
        found = self._gallery.features(eeg, sampling)
        scores = np.full(len(found.events), np.nan)
        if found.usable.any():
            matcher = self._gallery.matcher
            every = claim_scores(matcher, found.values[found.usable])
            scores[found.usable] = every[:, matcher.classes_.tolist().index(self.subject)]
        return onsets_of(found.events), scores

    @property
    def coded_probe_s(self) -> float | None:
        """The length of a probe, if the gallery holds responses and so can tell a replay."""
        # By name, as importing any verifier takes longer than `default` needs to decide.
        coded = self.about.verifier == "coded-response"
        return self._gallery.verifier.parameters()["window"] if coded else None

    @property
    def challenge_threshold(self) -> float:
        """The lowest mean score that passes at any look of a challenge."""
        return (
            self.threshold.score if self.threshold.sequential is None else self.threshold.sequential
        )

    def locking(self, eeg: Eeg) -> Floats:
        """For each probe of `scores`, how firmly it is locked to its stimuli, as z."""
        from analysis.verifiers.coded_response import CodedResponse, mean_response

        verifier, enrolment = self._gallery.verifier, self._gallery.enrolment
        assert isinstance(verifier, CodedResponse)
        response = mean_response(enrolment.values[enrolment.subject == self.subject])
        return verifier.probes(eeg, self._gallery.sampling).locking(response)

    def signal_fault(self, eeg: Eeg) -> str | None:
        """Why this signal cannot be anyone's EEG, if it cannot."""
        if eeg.lost().mean() > 0.5:
            return "it is mostly lost, or flat on over a quarter of the channels"
        if len(measure_quality(eeg).noisy) > len(eeg.ch_names) / 2:
            return "most channels are noisy"
        if not is_within(eeg, self.about.levels.values()):
            return "its spectrum is unlike that of any enrolled EEG"
        return None
