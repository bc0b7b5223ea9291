"""What a protocol is told of the study: who else is in it, and what this person has been given."""

from pathlib import Path
from random import Random

from analysis.for_rig.study import (
    Provenance,
    RunId,
    fit_for_label,
    list_runs,
    log,
    read_provenance,
    read_tsv,
)
from protocols.catalog import Script
from protocols.context import Context


def task_of(script: Script) -> str:
    return fit_for_label(script.name) or "own"


def place_in_study(study: Path, run: RunId, seed: int, *, is_rehearsal: bool) -> Context:
    saved = list_runs(study)
    earlier = {
        header: read_provenance(header)
        for one, header in saved.items()
        if (one.subject, one.task) == (run.subject, run.task)
        and log.exclusion(log.read(header)) is None
    }
    given = [
        header
        for header, provenance in earlier.items()
        if _was_given_in_full(provenance) and (is_rehearsal or not provenance.simulated)
    ]
    tables = (header.with_name(header.name.replace("eeg.vhdr", "events.tsv")) for header in given)
    return Context(
        subject=run.subject,
        rng=Random(seed),
        earlier_runs=len(given),
        earlier_events=tuple(row for table in tables if table.exists() for row in read_tsv(table)),
        others=tuple(sorted({one.subject for one in saved} - {run.subject})),
    )


def _was_given_in_full(provenance: Provenance) -> bool:
    # An electrode that is always bad must not hold a protocol at its first run.
    failed = {name for name, aspect in provenance.aspects.items() if aspect.state == "failed"}
    return provenance.completed and failed <= {"electrodes"}
