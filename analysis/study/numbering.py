"""Which session and run a new recording is."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from analysis.errors import StudyError
from analysis.files.staging import scratch_in
from analysis.progress import Progress
from analysis.study.journals import list_journals
from analysis.study.names import RunId, check_letter_case, check_reach, label
from analysis.study.reader import list_runs, read_provenance
from analysis.study.slips import query_label

_LONGEST_SESSION = timedelta(hours=12)


def next_run(study: Path, subject: str, session: str | None, task: str) -> RunId:
    """Name the next run. Journals count too, so that a run which was cut off keeps its number."""
    subject, task = label("subject", subject), label("task", task)
    saved = list_runs(study)
    taken = [*saved, *list_journals(study)]
    if session is None:
        session = _current_session({run: saved[run] for run in saved if run.subject == subject})
    labels = subject, label("session", session), task
    numbers = [run.run for run in taken if (run.subject, run.session, run.task) == labels]
    run = RunId(*labels, max(numbers, default=0) + 1)
    check_letter_case([run], taken)
    check_reach(run.path(scratch_in(study), "eeg.vhdr"))
    return run


def query_labels(study: Path, run: RunId, progress: Progress) -> None:
    taken = [*list_runs(study), *list_journals(study)]
    query_label("subject", run.subject, {one.subject for one in taken}, progress)
    sessions = {one.session for one in taken if one.subject == run.subject}
    query_label("session", run.session, sessions, progress)


def check_session(study: Path, run: RunId, subject: str) -> None:
    """Refuse to move a run to this subject if its session's label means another visit there."""
    headers = list_runs(study)
    if not (started := read_provenance(headers[run]).started):
        return
    theirs = {
        one: read_provenance(headers[one]).started for one in headers if one.subject == subject
    }
    dated = {one.session for one, at in theirs.items() if at}
    near = sorted(
        one.session for one, at in theirs.items() if at and abs(at - started) < _LONGEST_SESSION
    )
    if run.session not in near and (near or run.session in dated):
        likely = (
            f"that visit is their session {near[0]}" if near else "none of theirs is that visit"
        )
        raise StudyError(
            f"Session {run.session} of {subject} would be the wrong one: by the run's time, "
            f"{likely}. Give --session too."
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
