"""events.tsv."""

import math
from collections.abc import Sequence
from pathlib import Path

from analysis.errors import StudyError
from analysis.signals.events import Event
from analysis.study.tsv import MISSING, escaped, read_tsv, unescaped, write_tsv

COLUMNS = {
    "onset_source": {
        "Description": "Where the onset came from",
        "Levels": {
            "amplifier": "An edge, or a skip of the counter, sampled by the amplifier itself",
            "sensor": "A photodiode or microphone edge, stamped by another device",
            "device": "The flip or DAC time, plus the calibrated latency",
            "software": "The same without a calibration, or a marker in an imported file",
        },
    },
    "onset_error": {"Description": "A bound on the onset's error; n/a if unknown", "Units": "s"},
}


def write_events(path: Path, events: Sequence[Event]) -> None:
    rows = [
        {
            "onset": event.onset,
            "duration": event.duration,
            "trial_type": event.trial_type,
            "onset_source": event.onset_source,
            "onset_error": event.onset_error,
            **event.details,
        }
        for event in sorted(events, key=lambda event: event.onset)
    ]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    write_tsv(path, columns, [{key: _cell(value) for key, value in row.items()} for row in rows])


def read_events(path: Path) -> list[Event]:
    events = []
    for number, row in enumerate(read_tsv(path) if path.exists() else [], start=1):
        cells = {key: unescaped(cell) for key, cell in row.items() if cell not in ("", MISSING)}
        if row.get("onset") == MISSING:
            continue  # BIDS allows an event whose time is unknown
        if cells.get("duration", "").lower() == "nan":
            del cells["duration"]  # MATLAB's word for n/a
        try:
            event = Event(
                onset=_finite(cells.pop("onset")),
                duration=_finite(cells.pop("duration", "0")),
                trial_type=cells.pop("trial_type", cells.get("value", MISSING)),
                onset_source=cells.pop("onset_source", "software"),
                onset_error=_finite(cells.pop("onset_error")) if "onset_error" in cells else None,
                details=cells,
            )
        except (KeyError, ValueError) as error:
            raise StudyError(
                f"Row {number} of {path} has no onset, or a time that is not a number. "
                "Write times in seconds with a decimal point, and tabs between the columns."
            ) from error
        events.append(event)
    return sorted(events, key=lambda event: event.onset)


def _finite(cell: str) -> float:
    if not math.isfinite(number := float(cell)):
        raise ValueError(cell)
    return number


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6f}"
    return MISSING if value is None else escaped(str(value))
