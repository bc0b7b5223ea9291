"""Markers that a table does not hold as one value for each sample."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.errors import StudyError
from analysis.importing.decoding.triggers import code_name
from analysis.importing.request import Request
from analysis.importing.tables.cells import is_blank, is_number, to_number
from analysis.signals.events import Event

_OPENVIBE = ("event id", "event date", "event duration")


class OwnMarkers:
    """Collects those on rows of their own, as Mind Monitor's, and OpenViBE's lists in a cell."""

    def __init__(
        self,
        request: Request,
        labels: Sequence[str],
        roles: Mapping[int, str],
        marks: Mapping[int, str],
    ) -> None:
        """`roles` and the decimal `marks` are by column."""
        self._request, self._marks = request, marks
        lower = [label.lower() for label in labels]
        self._time = next((at for at, role in roles.items() if role == "time"), None)
        # Only times can tell a marker's own row from a lost sample that has a marker.
        self._markers = [
            at
            for at, role in roles.items()
            if role == "marker" and (self._time is not None or lower[at] == "elements")
        ]
        listed = [lower.index(label) if label in lower else None for label in _OPENVIBE]
        self._ids, self._dates, self._durations = listed
        is_timed_so = self._time is not None and lower[self._time].endswith("hz")
        is_openvibe = self._ids is not None and (self._dates is not None or is_timed_so)
        self.columns = [at for at in listed if at is not None] if is_openvibe else []
        self._found: list[tuple[int, Event]] = []  # each onset counts from that sample

    def events(self, sfreq: float) -> list[Event]:
        return [Event(at / sfreq + e.onset, e.duration, e.trial_type) for at, e in self._found]

    def take_row(self, cells: Sequence[str], next_sample: int) -> bool:
        """Keep the markers of a row without EEG, and tell whether it has any."""
        columns = [at for at in self._markers if at not in self.columns and not is_blank(cells[at])]
        names = [name for at in columns if (name := self._name(cells[at], at)) != "0"]
        self._found += [(next_sample, Event(0.0, 0.0, name)) for name in names]
        self._request.check_event_count(len(self._found))
        return bool(names)

    def take_listed(self, line: int, cells: Sequence[str], sample: int) -> None:
        """Keep OpenViBE's stimulations. It joins those of one row with colons."""
        if self._ids is None or is_blank(cells[self._ids]):
            return
        try:
            [row_s] = self._numbers(cells, self._time, 1)
            codes = cells[self._ids].split(":")
            times_s = (
                self._numbers(cells, at, len(codes)) for at in (self._dates, self._durations)
            )
            for code, date_s, duration_s in zip(codes, *times_s, strict=True):
                after_s, duration_s = np.nan_to_num([date_s - row_s, duration_s]).tolist()
                self._found.append(
                    (sample, Event(after_s, duration_s, self._name(code, self._ids)))
                )
        except ValueError:
            raise StudyError(
                f"Line {line} of {self._request.path} has a time, Event Date or Event Duration "
                "that is not one number of seconds for each event. Correct it."
            ) from None
        self._request.check_event_count(len(self._found))

    def _name(self, cell: str, column: int) -> str:
        return code_name(self._number(cell, column)) if is_number(cell) else cell.strip()

    def _numbers(self, cells: Sequence[str], column: int | None, count: int) -> list[float]:
        if column is None or is_blank(cells[column]):
            return [np.nan] * count
        return [self._number(cell, column) for cell in cells[column].split(":")]

    def _number(self, cell: str, column: int) -> float:
        """A spreadsheet converts the decimal marks of single numbers, but not those in a list."""
        mark = self._marks[column]
        return to_number(cell, mark if mark in cell else "." if "," not in cell else ",")
