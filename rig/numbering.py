"""Which session and run a new recording is."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random

from analysis.study.journals import list_journals
from analysis.study.names import RunId, check_letter_case, label
from analysis.study.reader import list_runs, read_provenance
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


def place_in_study(study: Path, run: RunId, seed: int) -> Context:
    saved = list_runs(study)
    return Context(
        subject=run.subject,
        rng=Random(seed),
        earlier_runs=sum((one.subject, one.task) == (run.subject, run.task) for one in saved),
        others=tuple(sorted({one.subject for one in saved} - {run.subject})),
    )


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
