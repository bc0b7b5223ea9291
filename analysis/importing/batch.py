"""One import. Files go to a scratch folder, and join the study only if all of them succeed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from analysis.errors import StudyError
from analysis.files.checksum import file_sha256
from analysis.importing.copies import Copies
from analysis.importing.decoding.channels import listing
from analysis.importing.formats.catalog import open_samples
from analysis.importing.labels import Labels
from analysis.importing.manifest import Entry, Manifest
from analysis.importing.request import Hints
from analysis.importing.runs import write_imported
from analysis.progress import Progress
from analysis.study.journals import SOURCE_DATA
from analysis.study.names import PREFIXES, RunId, is_label
from analysis.study.reader import list_runs, read_provenance
from analysis.study.slips import point_to_recover, query_label, query_mixing
from analysis.study.writer import adding_to, check_study_folder

_MAX_LISTED = 200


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
        self._problems: list[str] = []
        self._files_by_note: dict[str, list[str]] = defaultdict(list)
        self._left_out: dict[str, None] = {}

    def add(self, manifest: Manifest, *, renumber: bool = False) -> list[Path]:
        """Import the manifest's files, and return the header files of the new runs.

        With `renumber`, each file becomes the next run of its session and task.
        """
        self._problems += manifest.problems
        labels = self._label(manifest.entries)
        added = []
        with adding_to(self._study, self._progress) as scratch:
            for done, entry in enumerate(manifest.entries, start=1):
                try:
                    if run := self._write(entry, labels, scratch, renumber):
                        added.append(run.path(self._study, "eeg.vhdr"))
                except StudyError as error:
                    self._problems.append(str(error))
                self._progress.step("Importing", done, len(manifest.entries))
            self._refuse_if_wrong()
            self._query_slips([run for header in added if (run := RunId.of(header))])
        for message in self._notes(labels):
            self._progress.warn(message)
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
                    self._problems.append(str(error))
        return assigned

    def _write(
        self, entry: Entry, labels: dict[tuple[str, str], str], scratch: Path, renumber: bool
    ) -> RunId | None:
        """Write one file as a run under `scratch`. Return that run, or None if it is skipped."""
        given = {kind: getattr(entry.id, kind) for kind in PREFIXES}
        with open_samples(entry.file, self._hints) as samples:
            if not all(pair in labels for pair in given.items()):
                return None
            subject, session, task = (labels[pair] for pair in given.items())
            run = RunId(subject, session, task, entry.id.run)
            checksum = file_sha256(samples.source.samples_file)
            run = self._next_run(run, checksum) if renumber else run
            if run in self._stored:
                self._pass_over(entry, run, checksum)
                return None
            if (original := self._owners.setdefault(checksum, run)) == run:
                mapped = {kind: name for kind, name in given.items() if name != getattr(run, kind)}
                write_imported(scratch, run, samples, checksum, mapped)
                written, n_channels = run.path(scratch, "eeg.eeg"), len(samples.source.units)
                original = self._copies.original_of(written, n_channels) or run
                self._copies.add(run, written)
        if original != run:
            raise StudyError(
                f"{entry.file.name}, listed as {run}, is the same recording as {original}. "
                "Keep it under one name."
            )
        for note in samples.request.notes:
            self._files_by_note[note].append(entry.file.name)
        self._left_out |= dict.fromkeys(samples.source.channels.left_out)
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
            self._files_by_note[note].append(entry.file.name)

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

    def _refuse_if_wrong(self) -> None:
        if len(problems := self._problems) == 1:
            raise StudyError(problems[0])
        if problems:
            more = [f"... and {len(problems) - _MAX_LISTED} more."] * (len(problems) > _MAX_LISTED)
            lines = "\n  ".join(problems[:_MAX_LISTED] + more)
            raise StudyError(f"Nothing was imported, for {len(problems)} reasons:\n  {lines}")

    def _notes(self, labels: dict[tuple[str, str], str]) -> Iterator[str]:
        for (kind, given), name in labels.items():
            if name != given:
                yield f"The {kind} {given!r} is no BIDS label, and is {PREFIXES[kind]}{name} here."
        for note, files in self._files_by_note.items():
            yield f"{listing(files, 5)}: {note}"
        if names := list(self._left_out):
            yield f"Left out of the EEG: {listing(names, 8)}."
