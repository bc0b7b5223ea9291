"""One verifier, made ready for one study: its markers, split, channels and settings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from analysis.computing.cache import Cache
from analysis.computing.compile_notice import telling_of_compiling
from analysis.computing.parallel import in_parallel
from analysis.errors import CannotRunError
from analysis.evaluation.dividing.checks import choose_channels
from analysis.evaluation.dividing.rounds import Plan
from analysis.evaluation.dividing.samples import Extract, Samples, features_of, gather, load
from analysis.evaluation.dividing.splits import Span, Split, split_focus, split_study
from analysis.evaluation.scoring.folds import Fold, bytes_to_fit, eer_of, for_many_fits, run_fold
from analysis.evaluation.scoring.rates import Rate
from analysis.features.reference import AS_RECORDED, Reference, choose_reference
from analysis.progress import Progress
from analysis.signals.eeg import Eeg
from analysis.study.reader import Recording
from analysis.verifiers.base import Published, Verifier
from analysis.verifiers.sampling import Sampling, Stretch

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Setting:
    """What all the experiments of one analysis share."""

    recordings: list[Recording]
    focus: list[Recording] | None
    split: str
    sampling: Sampling
    seed: int
    cache: Cache
    progress: Progress
    reference: Reference | None = None  # that the user asked for
    flat_in_runs: Mapping[Recording, list[str]] = field(default_factory=dict)  # where it is known
    _flat: dict[Span, list[str]] = field(default_factory=dict)

    def fed(self, sampling: Sampling) -> list[Recording]:
        return [
            one for one in self.recordings if not sampling.events or sampling.select(one.events)
        ]

    def reference_for(self, ch_names: Sequence[str]) -> tuple[Reference, list[str]]:
        """Choose one reference for all recordings, as different ones would tell them apart."""
        unreferenced = any(one.unreferenced for one in self.recordings)
        return choose_reference(self.reference, ch_names, unreferenced)

    def flat_channels(self, span: Span) -> list[str]:
        if span == Span(run := span.recording, 0.0, run.seconds) and run in self.flat_in_runs:
            return self.flat_in_runs[run]
        if span not in self._flat:
            self._flat[span] = span.recording.load(span.start_s, span.stop_s).flat_channels()
        return self._flat[span]


@dataclass(frozen=True)
class Experiment:
    setting: Setting
    verifier: Verifier  # as adapted to the study
    sampling: Sampling
    split: Split
    channels: list[str]
    plan: Plan
    notes: list[str]
    reference: Reference = AS_RECORDED

    @property
    def read(self) -> Callable[[Span], Eeg]:
        return partial(load, channels=self.channels, reference=self.reference)

    @property
    def enrolment(self) -> list[Stretch]:
        return [
            Stretch(s.subject, s.start_s, s.stop_s, s.recording.events, partial(self.read, s))
            for s in self.split.enrolment
        ]

    def run(
        self, jobs: Sequence[Callable[[], _Result]], stage: str, bytes_each: float = 0
    ) -> list[_Result]:
        return in_parallel(
            jobs, f"{self.verifier.name}: {stage}", self.setting.progress, bytes_each
        )

    def collect(self, extract: Extract, stage: str = "tables") -> Samples:
        """Compute every sample's features. Each worker holds one recording at a time."""
        shared = self.read, extract, self.sampling, self.setting.cache
        spans = self.split.enrolment + self.split.probes
        largest = max((span.recording.working_bytes for span in spans), default=0)
        jobs = [partial(features_of, span, *shared) for span in spans]
        return gather(self.split, self.run(jobs, stage, largest))

    def folds(self, verifier: Verifier, samples: Samples, *, variants: bool = False) -> list[Fold]:
        """Score the probes in every fold, without setting thresholds."""
        shared = for_many_fits(verifier, samples, partial(self.run, stage="tables"))
        fold = partial(run_fold, verifier, shared, variants=variants)
        jobs = [partial(fold, turn) for turn in self.plan.rounds(samples)]
        return self.run(jobs, "tables", bytes_to_fit(samples))

    def eers(self, variants: Sequence[tuple[Verifier, Samples]]) -> list[Rate | None]:
        """Each variant's EER, or None for one that has too few samples."""
        return self.run([partial(variant_eer, self.plan, *one) for one in variants], "tables")


def variant_eer(plan: Plan, verifier: Verifier, samples: Samples) -> Rate | None:
    try:
        return eer_of([run_fold(verifier, samples, turn) for turn in plan.rounds(samples)])
    except CannotRunError:
        return None


def prepare(verifier: Verifier, setting: Setting) -> Experiment:
    events = [event for one in setting.recordings for event in one.events]
    sampling, level, notes = verifier.aim(events, setting.sampling), setting.split, []
    plan = Plan(setting.seed)
    if level == "published" and isinstance(verifier, Published):
        plan, sampling = Plan(setting.seed, verifier.resampling), replace(sampling, apart=True)
    elif level == "published":
        level, notes = "auto", ["It comes from no paper, so it keeps the automatic split."]
    if isinstance(verifier, Published) and not sampling.events:
        notes.append("Without markers, windows stand in for responses: nothing was evoked.")
    fed = setting.fed(sampling)
    if setting.focus:
        split = split_focus(fed, setting.focus, level, sampling)
    else:
        split = split_study(fed, level, sampling)
    return adapt(Experiment(setting, verifier, sampling, split, [], plan, notes))


def adapt(draft: Experiment) -> Experiment:
    """Choose the channels, the reference and the verifier's settings from the enrolment."""
    channels, dropped = choose_channels(draft.split, draft.setting.flat_channels)
    reference, doubts = draft.setting.reference_for(channels)
    if reference.electrodes and not set(reference.electrodes) & set(channels):
        raise CannotRunError(
            f"The reference {reference} is flat in an enrolment run. Name another."
        )
    if not (channels := reference.others(channels)):
        raise CannotRunError(
            "Only the reference has a signal in every enrolment run. Name another."
        )
    draft = replace(draft, channels=channels, reference=reference)
    with telling_of_compiling(draft.setting.progress):
        adapted, changes = draft.verifier.adapt(channels, draft.enrolment, draft.sampling)
    return replace(draft, verifier=adapted, notes=dropped + doubts + changes + draft.notes)
