"""One import. Files go to a scratch folder, and join the study only if all of them succeed."""

from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path

from analysis.errors import StudyError
from analysis.importing.bids_tables import BidsTables
from analysis.importing.copies import Copies
from analysis.importing.decoding.samples import Samples
from analysis.importing.formats.catalog import open_samples, open_with
from analysis.importing.formats.through_mne import from_memory
from analysis.importing.labels import Labels
from analysis.importing.manifest import Entry, Manifest
from analysis.importing.messages import Messages
from analysis.importing.request import Hints
from analysis.importing.runs import all_events, checksum_of, write_imported
from analysis.progress import Progress
from analysis.study.journals import SOURCE_DATA
from analysis.study.names import PREFIXES, RunId, is_label
from analysis.study.reader import list_runs, read_provenance
from analysis.study.slips import point_to_recover, query_label, query_mixing
from analysis.study.writer import adding_to, check_study_folder

OnSummary = Callable[[str], object]


def preview(manifest: Manifest, hints: Hints, progress: Progress) -> list[str]:
    """Read each file as an import does, and return its summary."""
    messages = Messages(manifest.problems)
    for done, entry in enumerate(manifest.entries, start=1):
        try:
            with _opened(entry, hints) as samples:
                deque(samples.blocks(), maxlen=0)
                messages.add_file(entry.file.name, samples, all_events(samples))
        except StudyError as error:
            messages.problems.append(str(error))
        progress.step("Reading", done, len(manifest.entries))
    messages.refuse_if_wrong()
    for message in messages.notes():
        progress.warn(message)
    return messages.summaries


def _opened(entry: Entry, hints: Hints) -> AbstractContextManager[Samples]:
    if entry.raw is None:
        return open_samples(entry.file, hints)
    return open_with(partial(from_memory, raw=entry.raw), entry.file, hints, BidsTables())


class Batch:
    def __init__(self, study: Path, hints: Hints, progress: Progress) -> None:
        check_study_folder(study)
        point_to_recover(study, progress)
        self._study, self._hints, self._progress = study, hints, progress
        headers = list_runs(study)
        self._stored = {run: read_provenance(header) for run, header in headers.items()}
        self._owners = {self._stored[run].source_sha256: run for run in headers}
        self._copies = Copies()
        for run, header in headers.items():
            self._copies.add(run, header.with_suffix(".eeg"))
        self._messages = Messages([])

    def add(
        self, manifest: Manifest, on_summary: OnSummary | None, *, renumber: bool = False
    ) -> list[Path]:
        """Import the manifest's files, and return the header files of the new runs.

        With `renumber`, each file becomes the next run of its session and task.
        """
        self._messages.problems += manifest.problems
        labels = self._label(manifest.entries)
        added = []
        with adding_to(self._study, self._progress) as scratch:
            for done, entry in enumerate(manifest.entries, start=1):
                try:
                    if run := self._write(entry, labels, scratch, renumber):
                        added.append(run.path(self._study, "eeg.vhdr"))
                except StudyError as error:
                    self._messages.problems.append(str(error))
                self._progress.step("Importing", done, len(manifest.entries))
            self._messages.refuse_if_wrong()
            self._query_slips([run for header in added if (run := RunId.of(header))])
        for (kind, given), name in labels.items():
            if name != given:
                self._progress.warn(
                    f"The {kind} {given!r} is no BIDS label, and is {PREFIXES[kind]}{name} here."
                )
        for message in self._messages.notes():
            self._progress.warn(message)
        if on_summary:
            for summary in self._messages.summaries:
                on_summary(summary)
        return added

    def _label(self, entries: list[Entry]) -> dict[tuple[str, str], str]:
        """Map each (kind, ID) to its BIDS label. An ID that gets none is listed as a problem."""
        folders = [*self._study.glob("sub-*"), *self._study.glob(f"{SOURCE_DATA}/sub-*")]
        people = [folder.name.removeprefix("sub-") for folder in folders]
        assigned = {}
        for kind in PREFIXES:
            labels = Labels(kind, self._stored, people if kind == "subject" else ())
            ids = dict.fromkeys(getattr(entry.id, kind) for entry in entries)
            for given in sorted(ids, key=lambda given: not is_label(given)):
                try:
                    assigned[kind, given] = labels.assign(given)
                except StudyError as error:
                    self._messages.problems.append(str(error))
        return assigned

    def _write(
        self, entry: Entry, labels: dict[tuple[str, str], str], scratch: Path, renumber: bool
    ) -> RunId | None:
        """Write one file as a run under `scratch`. Return that run, or None if it is skipped."""
        given = {kind: getattr(entry.id, kind) for kind in PREFIXES}
        with _opened(entry, self._hints) as samples:
            if not all(pair in labels for pair in given.items()):
                return None
            subject, session, task = (labels[pair] for pair in given.items())
            run = RunId(subject, session, task, entry.id.run)
            checksum = checksum_of(samples)
            run = self._next_run(run, checksum) if renumber else run
            if run in self._stored:
                self._pass_over(entry, run, checksum)
                return None
            if (original := self._owners.setdefault(checksum, run)) == run:
                mapped = {kind: name for kind, name in given.items() if name != getattr(run, kind)}
                events = write_imported(scratch, run, samples, checksum, mapped)
                written, n_channels = run.path(scratch, "eeg.eeg"), len(samples.source.units)
                original = self._copies.original_of(written, n_channels) or run
                self._copies.add(run, written)
        if original != run:
            raise StudyError(
                f"{entry.file.name}, listed as {run}, is the same recording as {original}. "
                "Keep it under one name."
            )
        self._messages.add_file(entry.file.name, samples, events)
        return run

    def _next_run(self, run: RunId, checksum: str) -> RunId:
        """The run that this file became before, or else the next free one of its task."""
        earlier = [one for one in self._stored if replace(one, run=run.run) == run]
        same = (one for one in earlier if self._stored[one].source_sha256 == checksum)
        return next(same, replace(run, run=max((one.run for one in earlier), default=0) + 1))

    def _pass_over(self, entry: Entry, run: RunId, checksum: str) -> None:
        if self._stored[run].source_sha256 != checksum:
            raise StudyError(
                f"The study already has {run}, and nothing is overwritten. "
                f"Give {entry.file.name} another run number."
            )
        if self._hints != Hints():
            note = "it is in the study already, so it was skipped and the options had no effect."
            self._messages.note(entry.file.name, note)

    def _query_slips(self, new: list[RunId]) -> None:
        people, sessions = {run.subject for run in self._stored}, defaultdict(set)
        for run in self._stored:
            sessions[run.subject].add(run.session)
        for run in new:
            query_label("subject", run.subject, people, self._progress)
            query_label("session", run.session, sessions[run.subject], self._progress)
            people.add(run.subject)
            sessions[run.subject].add(run.session)
        if new:
            origins = (provenance.origin for provenance in self._stored.values())
            query_mixing("imported", origins, self._progress)
