"""Is this recording the claimed person's?"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.evaluation.failed_stimuli import without_failed_stimuli
from analysis.gallery.claim import Claim
from analysis.importing.formats.catalog import open_samples
from analysis.importing.request import Hints
from analysis.progress import Progress
from analysis.recordings import find_recording
from analysis.signals.eeg import Eeg
from analysis.study.reader import find_study
from analysis.study.slips import point_to_recover
from analysis.verifiers.sampling import onsets_of

MAX_VALUES = 2**27

_NOT_LOCKED = (
    "It may be a replay: it does not show this person's response to these stimuli. "
    "Looking away and wrong markers have the same effect."
)


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What `verify` found.

    Attributes
    ----------
    decision : {"accept", "reject", "cannot tell"}
        Grant access only on "accept".
    claim : str
        The person who was claimed.
    score : float or None
        The mean score of the usable probes, or None if it cannot tell. Higher is more genuine.
    threshold : float
        The lowest score that is accepted.
    n_probes, n_usable : int
        How many probes the recording holds, and how many of them have a usable signal.
    reason : str or None
        Why it cannot tell, or why it may be a replay.
    simulated : bool
        Whether the gallery's people are simulated.
    live : bool or None
        Whether the EEG is locked to the recording's stimuli. Only a `coded-response` gallery can
        tell, and it accepts nothing that is not. Its `score` is then of the locked probes alone.
        It is None too if the stimuli are so regular that a replay would be locked to them.
    live_score, live_threshold : float or None
        The median probe's locking, in standard deviations of chance, and the lowest that passes.
    """

    decision: Literal["accept", "reject", "cannot tell"]
    claim: str
    score: float | None
    threshold: float
    n_probes: int
    n_usable: int
    reason: str | None
    simulated: bool
    live: bool | None = None
    live_score: float | None = None
    live_threshold: float | None = None


def verify(
    file: str | PathLike[str],
    *,
    gallery: str | PathLike[str],
    claim: str,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
    cnt_bits: int | None = None,
    markers: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> Decision:
    """Decide whether a recording is one enrolled person's.

    Parameters
    ----------
    file : str or path
        A run of a study, or any recording that `import_file` reads.
    gallery : str or path
        A file that `enroll` wrote.
    claim : str
        The code of the person whose recording it is claimed to be.
    channels, sfreq, unit, stream, cnt_bits, markers : optional
        What the file does not say of itself. See `import_file`.
    progress : Progress, optional
        Is told any warnings.

    Returns
    -------
    Decision
        Accept, reject or cannot tell, with the score.

    Raises
    ------
    StudyError
        If a file cannot be read, the person is not enrolled, or the electrodes do not fit.
    """
    file, progress = Path(file), progress or Progress()
    hints = Hints(
        channels=channels, sfreq=sfreq, unit=unit, stream=stream, cnt_bits=cnt_bits, markers=markers
    )
    claimed = Claim(Path(gallery), claim)
    eeg, unreferenced = _read(file, hints, progress)
    claimed.check_montage(str(file), eeg.ch_names, eeg.sfreq)
    eeg = claimed.as_enrolled(eeg, unreferenced)
    with ThreadPoolExecutor(1) as beside, _telling_of_compiling(claimed, progress):
        fault = beside.submit(claimed.signal_fault, eeg)
        _, scores = claimed.scores(eeg)
    usable = scores[~np.isnan(scores)]
    reason = _doubt(claimed, fault.result, usable.size, scores.size)
    score = None if reason else float(usable.mean())
    threshold = claimed.threshold.score
    found = Decision(
        decision="cannot tell" if score is None else "accept" if score >= threshold else "reject",
        claim=claimed.subject,
        score=score,
        threshold=threshold,
        n_probes=scores.size,
        n_usable=usable.size,
        reason=reason,
        simulated=claimed.about.simulated,
    )
    if reason or not (probe_s := claimed.coded_probe_s):
        return found
    from analysis.gallery import looks  # it is slow to import, and other galleries do without

    marked = [event for event in eeg.events if event.trial_type in claimed.about.events]
    if absent := sorted(set(claimed.about.events) - {event.trial_type for event in marked}):
        progress.warn(f"{file.name} has no marker {absent[0]}, so even its owner may be rejected.")
    found = _if_live(found, scores, claimed.locking(eeg))
    if found.live and looks.are_regular(onsets_of(marked), probe_s):
        return replace(found, live=None, reason=looks.REGULAR)
    return found


def _telling_of_compiling(claim: Claim, progress: Progress) -> AbstractContextManager[object]:
    if not claim.may_compile:  # numba is slow to import
        return nullcontext()
    from analysis.computing.compile_notice import telling_of_compiling

    return telling_of_compiling(progress)


def _if_live(found: Decision, scores: Floats, locking: Floats) -> Decision:
    """Only locked probes vouch for the person, so a recording cannot ride on someone's live EEG."""
    from analysis.verifiers.coded_response import LOCKED_Z  # other galleries need no verifier

    median = float(np.nanmedian(locking))
    found = replace(found, live=median >= LOCKED_Z, live_score=median, live_threshold=LOCKED_Z)
    if not found.live:
        return replace(found, decision="reject", reason=_NOT_LOCKED)
    score = float(scores[locking >= LOCKED_Z].mean())
    return replace(found, decision="accept" if score >= found.threshold else "reject", score=score)


def _doubt(
    claim: Claim, signal_fault: Callable[[], str | None], n_usable: int, n_probes: int
) -> str | None:
    about = claim.about
    if not n_probes:
        markers = f" with the markers {', '.join(about.events[:5])}" * bool(about.events)
        detail = " at a {} of {:g}".format(*about.detail) if about.detail else ""
        return f"It holds no whole probe. Record {about.probe_s:g} s or more{markers}{detail}."
    fault = signal_fault()
    if not fault and n_usable < n_probes / 2:
        fault = "most of its probes are flat, lost or noisy"
    return fault and f"The signal is bad: {fault}. Check the electrodes, and record again."


def _read(file: Path, hints: Hints, progress: Progress) -> tuple[Eeg, bool]:
    """Read the EEG, with its events if it is a study's run, and tell if it is unreferenced."""
    if hints == Hints() and (recording := find_recording(file)):
        point_to_recover(find_study(file.absolute().parent), progress)
        _check_size(file, recording.seconds * recording.sfreq * len(recording.ch_names))
        [recording] = without_failed_stimuli([recording], (), progress)
        return recording.load(), recording.unreferenced
    with open_samples(file, hints) as samples:
        source = samples.source
        _check_size(file, source.n_samples * len(source.channels.names))
        eeg = samples.load()
    for note in samples.request.notes:
        progress.warn(f"{file.name}: {note}")
    return eeg, source.manufacturer == "BioSemi"


def _check_size(file: Path, n_values: float) -> None:
    if n_values > MAX_VALUES:
        raise StudyError(
            f"{file} holds over {MAX_VALUES:,} values, the limit. Verify a part of it."
        )
