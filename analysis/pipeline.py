"""From a study folder to a report."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from analysis.computing.budget import threads_for
from analysis.computing.cache import study_cache
from analysis.computing.parallel import workers
from analysis.errors import CannotRunError, StudyError
from analysis.evaluation.bands import BandEer, eers_by_band
from analysis.evaluation.control import Control, against_wrong_markers, compare
from analysis.evaluation.dividing.splits import SPLITS
from analysis.evaluation.evaluate import Evaluation, evaluate
from analysis.evaluation.experiment import Setting, prepare
from analysis.evaluation.failed_stimuli import left_out_notice, without_failed_stimuli
from analysis.evaluation.scoring.folds import eer_of
from analysis.exhibits.catalog import make_sections
from analysis.exhibits.kinds import Optimistic
from analysis.files.staging import require_unused, staged
from analysis.findings import Findings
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
from analysis.report.files import write_report
from analysis.study.reader import Recording, find_study
from analysis.study.slips import point_to_recover
from analysis.verifiers.base import Published, Verifier
from analysis.verifiers.catalog import VERIFIERS, make_verifiers
from analysis.verifiers.coded_response import CodedResponse
from analysis.verifiers.default import Default
from analysis.verifiers.sampling import Sampling


def analyze(
    folder: str | PathLike[str],
    out: str | PathLike[str],
    *,
    verifiers: Sequence[str | Verifier] = (),
    window: float | None = None,
    events: Sequence[str] = (),
    split: str = "auto",
    reference: str | None = None,
    settings: Mapping[str, object] | None = None,
    permutations: int = 0,
    seed: int = 0,
    jobs: int = 1,
    threads: int | None = None,
    dask: str | None = None,
    brief: bool = False,
    allow: Iterable[str] = (),
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Measure the verifiers' error rates on a study, and write a report.

    Parameters
    ----------
    folder : str or path
        A study, or one subject's or session's folder in it.
    out : str or path
        A new folder. It gets report.html, scores.csv, results.json, tables and figures.
    verifiers : sequence of str or verifier objects
        Names from `list_verifiers`, or verifiers of your own. By default all that suit the study.
    window : float, optional
        Cut continuous EEG into probes of this many seconds.
    events : sequence of str
        The events whose responses to use. By default each verifier takes its own paper's.
    reference : str, optional
        "average", "none", or electrodes such as "M1,M2". By default only BioSemi EEG, which has
        no reference of its own, gets a new one.
    settings : mapping, optional
        Values for the verifier's parameters, which `list_verifiers` shows.
        A key such as "vep-lda.average" sets one verifier's alone.
    split : {"auto", "session", "run", "blocks", "published"}
        How each person's EEG is divided into enrolment and probes. "auto" takes the first of the
        next three that the study allows. "published" repeats each paper's own sampling.
    permutations : int
        How often to shuffle whose each recording is, to find the chance level.
    seed : int
        Decides the folds and all resampling.
    jobs : int
        How many processes to use, each on one core. -1 uses every core. With 1, threads work.
    threads : int, optional
        The most threads to use. By default there is one for each core, as far as memory allows,
        but only one for a verifier of your own, whose code may not be safe for more.
    dask : str, optional
        The address of a Dask scheduler, whose cluster then does the work.
    brief : bool
        Leave out the papers' tables, the control without the stimulus, and the EERs by band.
    allow : iterable of str
        Checks to overrule: "duplicates" accepts runs that seem to be copies of each other, and
        "missed" keeps stimuli that the sensors did not see.
    progress : Progress, optional
        Is told how far the work is, and any warnings.

    Returns
    -------
    dict
        The content of results.json. Rates are fractions.

    Raises
    ------
    StudyError
        If an option is wrong, or the study cannot give a figure that can be trusted.
    """
    folder, out, progress = Path(folder), Path(out), progress or Progress()
    if split not in SPLITS:
        raise StudyError(f"The split {split!r} is not available. Choose {', '.join(SPLITS)}.")
    check_ranges(window=window, permutations=permutations, seed=seed, jobs=jobs, threads=threads)
    note_overruled(window, settings or {}, progress)
    allowed, study = parse_allowed(allow), find_study(folder)
    _check_out(out, study)
    point_to_recover(study, progress)
    excluded = list_exclusions(study, progress)
    recordings, rehearsals = without_rehearsals(read_study(study), progress)
    focus = "/".join(folder.resolve().relative_to(study).parts[:2]) or None
    if focus and split == "published":
        raise StudyError(
            f"The papers' sampling needs everyone. Analyze {study}, or use --split auto."
        )
    as_planned, sampling = (
        _select(recordings, study, focus, folder),
        Sampling(window, tuple(events)),
    )
    check_events(as_planned, events)
    chosen = make_verifiers(verifiers or _suited(as_planned, sampling), settings or {})
    recordings = without_failed_stimuli(recordings, allowed, progress)
    shown, asked = _select(recordings, study, focus, folder), parse_reference(reference, recordings)

    if any(type(one) not in VERIFIERS.values() for one in chosen.values()):
        threads = threads or 1
    threads = threads or threads_for(sum(one.n_values for one in recordings))
    with workers(threads, study, jobs, dask), staged(out) as scratch:
        found = survey(recordings, shown, events, progress, asked)
        copies = found.refusal(allowed, progress)
        if copies and not focus:
            raise StudyError(copies)
        with study_cache(study, progress) as cache:
            setting = Setting(
                recordings,
                shown if focus else None,
                split,
                sampling,
                seed,
                cache,
                progress,
                asked,
                found.flat,
            )
            evaluations, skipped = _evaluate({} if copies else chosen, setting, permutations)
            controls = {} if brief or focus else _controls(evaluations)
            sections = {} if brief else make_sections(setting, chosen, evaluations)
            bands, leaks = ({}, {}) if brief else (_bands(evaluations), _leaks(evaluations))
        skipped = dict.fromkeys(chosen, copies) if copies else skipped
        findings = Findings(
            study.name,
            focus,
            recordings,
            found.runs,
            evaluations,
            skipped,
            controls,
            sections,
            seed,
            rehearsals,
            allowed,
            found.duplicates,
            found.reference,
            bands,
            leaks,
            excluded,
        )
        progress.announce("Writing the report")
        write_report(scratch, findings)
        progress.step("Writing the report", 1, 1)
    return findings.results


def _evaluate(
    chosen: Mapping[str, Verifier], setting: Setting, permutations: int
) -> tuple[dict[str, Evaluation], dict[str, str]]:
    evaluations, skipped = {}, {}
    for name, verifier in chosen.items():
        try:
            evaluations[name] = evaluate(prepare(verifier, setting), permutations=permutations)
        except CannotRunError as reason:
            notice = verifier.stimuli and left_out_notice(setting.recordings)
            skipped[name] = f"{notice} {reason}" if notice else str(reason)
    return evaluations, skipped


def _controls(evaluations: Mapping[str, Evaluation]) -> dict[str, Control | str]:
    controls: dict[str, Control | str] = {}
    for name, evaluation in evaluations.items():
        if isinstance(verifier := evaluation.experiment.verifier, Published):
            try:
                controls[name] = compare(evaluation.experiment, verifier)
            except CannotRunError as reason:
                controls[name] = str(reason)
        elif isinstance(verifier, CodedResponse):
            samples = evaluation.samples
            controls[name] = against_wrong_markers(evaluation.experiment, verifier, samples)
    return controls


def _bands(evaluations: Mapping[str, Evaluation]) -> dict[str, list[BandEer]]:
    return {
        name: eers_by_band(one)
        for name, one in evaluations.items()
        if type(one.experiment.verifier) is Default
    }


def _leaks(evaluations: Mapping[str, Evaluation]) -> dict[str, Optimistic]:
    """The optimistic EER of a paper's own way, wherever the headline avoids a leak in it."""
    leaks = {}
    for name, evaluation in evaluations.items():
        experiment, verifier = evaluation.experiment, evaluation.experiment.verifier
        found = verifier.with_leak() if isinstance(verifier, Published) else None
        if found and experiment.plan.resampling:
            leaky, cause = found
            [rate] = experiment.eers([(leaky, experiment.collect(leaky.features))])
            if rate and (leak_free := eer_of(evaluation.folds)):
                leaks[name] = Optimistic(rate, leak_free, cause)
    return leaks


def _check_out(out: Path, study: Path) -> None:
    require_unused(out)
    place = out.resolve()
    if place.is_relative_to(study) and not place.is_relative_to(study / "derivatives"):
        raise StudyError(
            f"{out} lies inside the study, which BIDS does not allow. "
            f"Put it beside the study, or under {study / 'derivatives'}."
        )


def _select(
    recordings: list[Recording], study: Path, focus: str | None, folder: Path
) -> list[Recording]:
    shown = [one for one in recordings if one.header.is_relative_to(study / (focus or ""))]
    if not shown:
        raise StudyError(
            f"{folder} holds no recording to analyze. "
            "Name a study, or a sub-* or ses-* folder that has one."
        )
    if not focus and len({one.id.subject for one in shown}) < 2:
        raise StudyError(
            f"{folder} holds one person, and verification needs at least two. Add people, or "
            f"analyze {folder / f'sub-{shown[0].id.subject}'} for signal quality and responses."
        )
    return shown


def _suited(recordings: list[Recording], sampling: Sampling) -> list[str]:
    present = {event.trial_type for one in recordings for event in one.events}
    return [name for name, kind in VERIFIERS.items() if kind().suits(present, sampling)]
