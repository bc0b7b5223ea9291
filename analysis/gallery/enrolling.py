"""From a study to a gallery, with a threshold that saw enrolment data alone."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from os import PathLike
from pathlib import Path

import numpy as np
from pydantic_core import to_jsonable_python

from analysis.computing.arrays import Floats
from analysis.computing.budget import threads_for
from analysis.computing.cache import Cache, study_cache
from analysis.computing.parallel import in_parallel, workers
from analysis.errors import CannotRunError, StudyError
from analysis.evaluation.dividing.rounds import MIN_SAMPLES, Plan
from analysis.evaluation.dividing.samples import Enrolment, Samples, gather
from analysis.evaluation.dividing.splits import Span, Split
from analysis.evaluation.experiment import Experiment, Setting, adapt
from analysis.evaluation.failed_stimuli import without_failed_stimuli
from analysis.evaluation.scoring.folds import (
    Fold,
    bytes_to_fit,
    for_many_fits,
    pooled,
    rehearsals,
    rehearse,
)
from analysis.evaluation.scoring.rates import error_curve
from analysis.gallery.levels import Bounds, bounds_of, measure_levels
from analysis.gallery.looks import best_of_looks
from analysis.gallery.responders import lowest_contrast, of_responders
from analysis.gallery.store import (
    GALLERY_FORMAT,
    Description,
    Gallery,
    Threshold,
    write_gallery,
)
from analysis.inspection.survey import survey
from analysis.options import (
    check_events,
    check_ranges,
    note_overruled,
    parse_allowed,
    parse_reference,
)
from analysis.progress import Progress
from analysis.recordings import list_exclusions, read_study, without_rehearsals
from analysis.signals.eeg import Eeg
from analysis.study.reader import Recording, require_study
from analysis.study.slips import point_to_recover
from analysis.verifiers.base import Verifier
from analysis.verifiers.catalog import make_verifiers
from analysis.verifiers.coded_response import CodedResponse
from analysis.verifiers.sampling import Features, Sampling

_N_FOLDS = 5


@dataclass(frozen=True, kw_only=True)
class Enrolled:
    """What a new gallery holds. Rates are fractions.

    Attributes
    ----------
    people : tuple of str
        The codes of those who are enrolled.
    threshold : float
        The lowest score that is accepted.
    far : float
        The false accept rate that was asked for.
    lowest_supported_far : float
        The lowest false accept rate that this number of people can show.
    frr : float
        The false reject rate on held-out enrolment data. Expect more on another day.
    simulated : bool
        Whether the people are simulated.
    reference : str
        The reference that was used: "average", "none", or electrodes such as "M1,M2".
    not_locked : float or None
        For `coded-response`, the share of held-out probes that would be taken for replays. `frr`
        counts only those whose identity is rejected.
    """

    people: tuple[str, ...]
    threshold: float
    far: float
    lowest_supported_far: float
    frr: float
    simulated: bool
    reference: str = "none"
    not_locked: float | None = None


def enroll(
    study: str | PathLike[str],
    out: str | PathLike[str],
    *,
    verifier: str = "default",
    far: float = 0.01,
    run: int | None = None,
    session: str | None = None,
    window: float | None = None,
    events: Sequence[str] = (),
    reference: str | None = None,
    settings: Mapping[str, object] | None = None,
    seed: int = 0,
    threads: int | None = None,
    allow: Iterable[str] = (),
    progress: Progress | None = None,
) -> Enrolled:
    """Enrol a study's people into a gallery, and fix its threshold.

    Parameters
    ----------
    study : str or path
        The study folder.
    out : str or path
        The new gallery file.
    verifier : str
        A name from `list_verifiers`.
    far : float
        The share of strangers' probes that the threshold may accept. It is estimated from the
        enrolment data, with some people held out.
    run : int, optional
        Use only the runs of this number.
    session : str, optional
        Use only this session.
    window : float, optional
        Cut continuous EEG into probes of this many seconds.
    events : sequence of str
        The events whose responses to use. By default each verifier takes its own paper's.
    reference : str, optional
        "average", "none", or electrodes such as "M1,M2". By default only BioSemi EEG, which has
        no reference of its own, gets a new one.
    settings : mapping, optional
        Values for the verifier's parameters, which `list_verifiers` shows.
    seed : int
        Decides which people and samples are held out.
    threads : int, optional
        The most threads to use. By default there is one for each core, as far as memory allows.
    allow : iterable of str
        Checks to overrule: "duplicates" accepts runs that seem to be copies of each other, and
        "missed" keeps stimuli that the sensors did not see.
    progress : Progress, optional
        Is told how far the work is, and any warnings.

    Returns
    -------
    Enrolled
        Who is in the gallery, and its threshold. The gallery keeps the reference too.

    Raises
    ------
    StudyError
        If an option is wrong, `out` exists, or too few people have usable EEG.
    """
    out, progress = Path(out), progress or Progress()
    check_ranges(window=window, seed=seed, far=far, threads=threads)
    note_overruled(window, settings or {}, progress)
    if out.exists():
        raise StudyError(f"{out} already exists, and nothing is overwritten. Name a new file.")
    allowed, root = parse_allowed(allow), require_study(Path(study))
    point_to_recover(root, progress)
    list_exclusions(root, progress)
    everyone, _ = without_rehearsals(read_study(root), progress)
    recordings = _chosen(everyone, run, session)
    check_events(recordings, events)
    recordings = without_failed_stimuli(recordings, allowed, progress)
    against = parse_reference(reference, recordings)
    [chosen] = make_verifiers([verifier], settings or {}).values()
    threads = threads or threads_for(sum(one.n_values for one in recordings))
    with workers(threads, root), study_cache(root, progress) as cache:
        found = survey(recordings, [], [], progress)
        if copies := found.refusal(allowed, progress):
            raise StudyError(copies)
        asked = Sampling(window, tuple(events))
        setting = Setting(
            recordings, None, "auto", asked, seed, cache, progress, against, found.flat
        )
        try:
            sampling = chosen.aim([event for one in recordings for event in one.events], asked)
            spans = [Span(one, 0.0, one.seconds) for one in setting.fed(sampling)]
            split = Split("enrolment", spans, [])
            experiment = adapt(Experiment(setting, chosen, sampling, split, [], Plan(seed), []))
        except CannotRunError as reason:
            raise StudyError(f"{verifier} cannot enrol this study. {reason}") from reason
        samples, levels = _measured(experiment)
        samples, not_locked = of_responders(experiment, samples)
        able = _able(samples)
        bounds = {name: bounds_of(own) for name, own in levels.items() if name in able.subject}
        about = _describe(experiment, samples, bounds, far)
        gallery = with_threshold(Gallery(about, able), progress)
    if not (threshold := gallery.description.threshold):
        raise StudyError(
            f"Fewer than two people have {MIN_SAMPLES + 1} usable samples. "
            "Record more people or longer runs, or use a shorter --window."
        )
    write_gallery(out, gallery)
    for note in experiment.notes + doubts(gallery):
        progress.warn(note)
    if lacking := sorted({one.id.subject for one in everyone} - set(gallery.people)):
        progress.warn(
            f"Not enrolled, with too little usable EEG in these runs: {', '.join(lacking)}."
        )
    return Enrolled(
        people=tuple(gallery.people),
        threshold=threshold.score,
        far=far,
        lowest_supported_far=_lowest_supported(threshold),
        frr=threshold.frr,
        simulated=gallery.description.simulated,
        reference=str(experiment.reference),
        not_locked=not_locked,
    )


def with_threshold(gallery: Gallery, progress: Progress) -> Gallery:
    """Set the threshold, from each fifth of the people attacking a matcher that never saw them."""
    folds = _rehearsed(gallery, progress) if gallery.people[1:] else []
    genuine, impostor = pooled(fold.headline() for fold in folds)
    threshold = None
    if genuine.size and impostor.size:
        far, coded = gallery.description.far, isinstance(gallery.verifier, CodedResponse)
        score = _lowest_above(impostor, far)
        if len(gallery.people) == 2:  # each other's opposites: a stranger lies halfway between
            score = max(score, 0.85 * np.median(genuine) + 0.15 * np.median(impostor))
        pairs = {
            (a, b) for one in folds for a in one.left_out or one.enrolled for b in one.enrolled
        }
        threshold = Threshold(
            score=score,
            usual_impostor=np.median(impostor),
            n_pairs=sum(attacker != claimed for attacker, claimed in pairs),
            frr=(genuine < score).mean(),
            sequential=max(score, _lowest_above(best_of_looks(folds), far)) if coded else None,
        )
    about = gallery.description.model_copy(update={"threshold": threshold})
    done = replace(gallery, description=about)
    if threshold:
        in_parallel([lambda: done.matcher], "Fitting the matcher", progress)  # which it keeps
    return done


def _rehearsed(gallery: Gallery, progress: Progress) -> list[Fold]:
    verifier, samples = gallery.verifier, gallery.enrolment
    run = partial(in_parallel, stage="Setting the threshold", progress=progress)
    everyone, shared = np.ones(samples.span.size, bool), for_many_fits(verifier, samples, run)
    rounds = rehearsals(verifier, samples, everyone, verifier.random_state, _N_FOLDS)
    jobs = [partial(rehearse, verifier, shared, turn) for turn in rounds]
    return run(jobs, bytes_each=bytes_to_fit(samples))


def doubts(gallery: Gallery) -> list[str]:
    far, threshold = gallery.description.far, gallery.description.threshold
    if not threshold:
        return ["Too few people are left for the gallery to verify anyone. Enrol anew."]
    found = []
    if far < (lowest := _lowest_supported(threshold)):
        found.append(
            f"These data cannot support a false-accept rate of {100 * far:.3g}%: "
            f"{threshold.n_pairs} pairs of people vouch for none below {100 * lowest:.3g}%. "
            "The true rate may be much higher. Enrol more people."
        )
    if len(gallery.people) == 2:
        found.append(
            "With two people the threshold has never met a stranger, so it is set by their own "
            "scores, and its false-accept rate is unknown."
        )
    if threshold.frr > 0.5:
        found.append(
            f"At this threshold {threshold.frr:.0%} of people's own enrolment probes are rejected. "
            "Allow a higher --far, or use another verifier."
        )
    return found


def _lowest_above(impostor: Floats, far: float) -> float:
    """The lowest threshold that accepts at most this share of these scores."""
    curve = error_curve(impostor, impostor)
    return float(curve.thresholds[(curve.far <= far).argmax()])


def _lowest_supported(threshold: Threshold) -> float:
    """The lowest FAR that can be shown, by the rule of three over people and not over probes."""
    return min(1.0, 3 / threshold.n_pairs)


def _chosen(recordings: list[Recording], run: int | None, session: str | None) -> list[Recording]:
    kept = [r for r in recordings if run in (None, r.id.run) and session in (None, r.id.session)]
    if len({one.id.subject for one in kept}) < 2:
        which = "those runs" if (run, session) != (None, None) else "recordings"
        raise StudyError(f"Fewer than two people have {which}. A gallery needs at least two.")
    return kept


def _able(samples: Samples) -> Enrolment:
    people, counts = np.unique(samples.subject[samples.usable], return_counts=True)
    kept = samples[samples.usable & np.isin(samples.subject, people[counts >= MIN_SAMPLES])]
    return Enrolment(kept.values, kept.subject, kept.session, kept.span)


def _measured(experiment: Experiment) -> tuple[Samples, dict[str, list[Floats]]]:
    """Everyone's features and levels, from one reading of each recording."""
    spans, cache = experiment.split.enrolment, experiment.setting.cache
    shared = experiment.read, experiment.verifier, experiment.sampling, cache
    jobs = [partial(_measure, span, *shared) for span in spans]
    largest = max((span.recording.working_bytes for span in spans), default=0)
    features, levels = [], defaultdict[str, list[Floats]](list)
    for span, (own, found) in zip(spans, experiment.run(jobs, "features", largest), strict=True):
        features.append(own)
        if found.size:
            levels[span.subject].append(found)
    return gather(experiment.split, features), levels


def _measure(
    span: Span, read: Callable[[Span], Eeg], verifier: Verifier, sampling: Sampling, cache: Cache
) -> tuple[Features, Floats]:
    eeg, own = read(span), cache.of(span.subject, str(span.recording.id))
    return verifier.features(eeg, sampling, own), measure_levels(eeg)


def _describe(
    experiment: Experiment, samples: Samples, levels: dict[str, Bounds], far: float
) -> Description:
    recordings, sampling = [s.recording for s in experiment.split.enrolment], experiment.sampling
    steps_s = np.diff(samples.onset_s)[np.diff(samples.span) == 0]
    return Description(
        format=GALLERY_FORMAT,
        software=f"eegrig {version('eegrig')}",
        simulated=any(one.provenance.simulated for one in recordings),
        verifier=experiment.verifier.name,
        parameters=to_jsonable_python(experiment.verifier.parameters()),
        seed=experiment.plan.seed,
        channels=tuple(experiment.channels),
        sfreq=min(one.sfreq for one in recordings),
        levels=levels,
        average_reference=experiment.reference.average,
        reference=str(experiment.reference),
        window_s=sampling.window_s,
        events=sampling.events,
        detail=sampling.detail,
        probe_s=np.median(
            steps_s[steps_s > 0] if steps_s.any() else [r.seconds for r in recordings]
        ),
        far=far,
        contrast=lowest_contrast(experiment),
    )
