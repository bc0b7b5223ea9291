"""What an import tells the user about all its files together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from analysis.errors import StudyError
from analysis.importing.decoding.channels import listing
from analysis.importing.decoding.samples import Samples
from analysis.importing.summary import summary_of
from analysis.signals.events import Event

_MAX_LISTED = 200


class Messages:
    def __init__(self, problems: Sequence[str]) -> None:
        self.problems = list(problems)
        self.summaries: list[str] = []
        self._files_by_note: dict[str, list[str]] = defaultdict(list)
        self._left_out: dict[str, None] = {}

    def note(self, name: str, note: str) -> None:
        self._files_by_note[note].append(name)

    def add_file(self, name: str, samples: Samples, events: Sequence[Event]) -> None:
        self.summaries.append(summary_of(name, samples, events))
        for note in samples.request.notes:
            self.note(name, note)
        self._left_out |= dict.fromkeys(samples.source.channels.left_out)

    def notes(self) -> Iterator[str]:
        for note, files in self._files_by_note.items():
            yield f"{listing(files, 5)}: {note}"
        if names := list(self._left_out):
            yield f"Left out of the EEG: {listing(names, 8)}."

    def refuse_if_wrong(self) -> None:
        if len(problems := self.problems) == 1:
            raise StudyError(problems[0])
        if problems:
            more = [f"... and {len(problems) - _MAX_LISTED} more."] * (len(problems) > _MAX_LISTED)
            lines = "\n  ".join(problems[:_MAX_LISTED] + more)
            raise StudyError(f"Nothing was imported, for {len(problems)} reasons:\n  {lines}")
