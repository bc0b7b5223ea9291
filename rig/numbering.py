"""Which session and run a new recording is."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random

from analysis.progress import Progress
from analysis.study.journals import list_journals
from analysis.study.names import RunId, check_letter_case, label
from analysis.study.reader import list_runs, read_provenance
from analysis.study.sidecar import Provenance
from analysis.study.slips import query_label
from analysis.study.tsv import read_tsv
from protocols.context import Context

_LONGEST_SESSION = timedelta(hours=12)


def next_run(study: Path, subject: str, session: str | None, task: str) -> RunId:
    """Journals count too, so that a run which was cut off keeps its number."""
    subject, task = label("subject", subject), label("task", task)
    saved = list_runs(study)
    taken = [*saved, *list_journals(study)]
    if session is None:
        session = _current_session({run: saved[run] for run in saved if run.subject == subject})
    labels = subject, label("session", session), task
    numbers = [run.run for run in taken if (run.subject, run.session, run.task) == labels]
    run = RunId(*labels, max(numbers, default=0) + 1)
    check_letter_case([run], taken)
    return run


def query_labels(study: Path, run: RunId, progress: Progress) -> None:
    taken = [*list_runs(study), *list_journals(study)]
    query_label("subject", run.subject, {one.subject for one in taken}, progress)
    sessions = {one.session for one in taken if one.subject == run.subject}
    query_label("session", run.session, sessions, progress)


def place_in_study(study: Path, run: RunId, seed: int, *, is_rehearsal: bool) -> Context:
    saved = list_runs(study)
    earlier = {
        header: read_provenance(header)
        for one, header in saved.items()
        if (one.subject, one.task) == (run.subject, run.task)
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
    """An electrode that is always bad must not hold a protocol at its first run."""
    failed = {name for name, aspect in provenance.aspects.items() if aspect.state == "failed"}
    return provenance.completed and failed <= {"electrodes"}


def _current_session(headers: dict[RunId, Path]) -> str:
    """The person's latest session if it began today, or else the next number."""
    began: dict[str, datetime] = {}
    for run, header in headers.items():
        if started := read_provenance(header).started:
            began[run.session] = min(started, began.get(run.session, started))
    if began and datetime.now(UTC) - max(began.values()) < _LONGEST_SESSION:
        return max(began, key=began.__getitem__)
    sessions = {run.session for run in headers}
    return str(max([len(sessions), *(int(name) for name in sessions if name.isdecimal())]) + 1)
