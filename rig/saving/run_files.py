"""From a journal to a run of the study."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from analysis import Progress
from analysis.for_rig.study import Aspect, Grade, NewRun, Provenance, add_run, journals, log
from drivers.amplifiers.interface import TRIGGER_CHANNEL
from rig.journal.notes import REDO, End, Header
from rig.journal.records import Journal
from rig.judging.verdict import RunVerdict, judge_run
from rig.timing.clocks import fit_clocks
from rig.timing.columns import COLUMNS
from rig.timing.onsets import list_events
from rig.timing.stream import Stream, filled_blocks, read_stream


@dataclass(frozen=True, kw_only=True)
class SavedRun:
    """A run that is now in the study.

    Attributes
    ----------
    header : Path
        Its .vhdr file.
    seconds : float
        The length of its EEG.
    n_events : int
        How many events it has, not counting marks of bad signal.
    simulated : bool
        Whether the EEG is simulated.
    stop_reason : str or None
        Why it ended early, or None if the protocol ran to its end.
    warnings : tuple of str
        Each failure and each reservation.
    verdict : {"good", "with reservations", "failed"}
        Whether it can be used. See `aspects` for what nothing checked.
    aspects : dict
        For each of "EEG", "electrodes", "onsets", "frames", "sound" and "level" that the run has,
        an object with a `state` ("confirmed", "failed" or "not checked") and a `text`.
    """

    header: Path
    seconds: float
    n_events: int
    simulated: bool
    stop_reason: str | None
    warnings: tuple[str, ...]
    verdict: Grade | None = None
    aspects: dict[str, Aspect] = field(default_factory=dict, hash=False)


def save_run(
    journal: Journal, study: Path, progress: Progress, stop_reason: str | None = None
) -> SavedRun:
    header, stream = journal.header, read_stream(journal)
    clocks = fit_clocks(journal, stream)
    events = list_events(journal, clocks)
    ends = journal.notes_of(End)
    cut_off = stop_reason or "It was cut off, and made from its journal."
    stop_reason = ends[0].stop_reason if ends else cut_off
    verdict = judge_run(journal, clocks, events, completed=stop_reason is None)
    provenance = _provenance(header, stream, stop_reason, verdict)
    changes = log.read_copy(journal.path)
    if stop_reason == REDO and not changes:
        changes = [log.Change(action="exclude", text=REDO)]
    others = _other_types(header)
    run = NewRun(
        id=header.run,
        sfreq=stream.sfreq,
        ch_names=list(dict.fromkeys([*header.stream.ch_names, *others])),
        other_types=others,
        blocks=filled_blocks(journal, stream),
        events=events,
        provenance=provenance,
        manufacturer=header.stream.manufacturer,
        device=header.stream.device,
        mains_hz=header.mains_hz,
        event_columns=COLUMNS,
        changes=changes,
    )
    add_run(study, run, progress)
    journals.mark_saved(study)
    return SavedRun(
        header=header.run.path(study, "eeg.vhdr"),
        seconds=stream.seconds,
        n_events=sum(not event.marks_bad_signal for event in events),
        simulated=provenance.simulated,
        stop_reason=stop_reason,
        warnings=tuple(verdict.warnings),
        verdict=verdict.grade,
        aspects=verdict.aspects,
    )


def _other_types(header: Header) -> dict[str, Literal["MISC", "TRIG"]]:
    types: dict[str, Literal["MISC", "TRIG"]] = dict.fromkeys(header.stream.not_eeg, "MISC")
    if header.stream.has_triggers:
        types[TRIGGER_CHANNEL] = "TRIG"
    return types


def _provenance(
    header: Header, stream: Stream, stop_reason: str | None, verdict: RunVerdict
) -> Provenance:
    described = header.model_dump(mode="json")
    return Provenance(
        software=header.software,
        origin=header.stream.origin,
        simulated=header.stream.origin == "simulated",
        started=header.started,
        completed=stop_reason is None,
        stop_reason=stop_reason,
        protocol=header.protocol,
        parameters=header.parameters,
        seed=header.seed,
        stimulus_checksums=header.stimulus_checksums,
        allowed=header.allowed,
        screening=header.screening,
        calibration=described["profile"],
        wiring=described["wiring"],
        sound_card=described["card"],
        screen=described["screen"],
        warnings=verdict.warnings,
        verdict=verdict.grade,
        aspects=verdict.aspects,
        visit=header.visit,
        measured_sfreq=stream.sfreq / stream.clock.rate,
    )
