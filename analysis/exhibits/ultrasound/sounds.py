"""What the microphone heard of each piece (Nakanishi and Maruoka 2020, Figure 5)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.computing.arrays import Floats
from analysis.exhibits.kinds import Absent, Cell, Curves, Exhibit, Line, Table
from analysis.exhibits.ultrasound.signals import PRESENTATIONS
from analysis.signals.events import Event
from analysis.study.reader import Recording

_NAME = "ultrasound-sounds"
_TITLE = "The sound at the ear"
_MOST_NAMED = 16


def sound_exhibits(recordings: Sequence[Recording]) -> list[Exhibit]:
    pieces = defaultdict(list)
    for event in (e for one in recordings for e in one.events if e.trial_type in PRESENTATIONS):
        pieces[_piece(event)].append(event)
    lines, rows = list[Line](), list[list[Cell]]()
    for piece, events in sorted(pieces.items()):
        if (spectrum := _mean_db(events, "spectrum_dbfs")).size:
            lines.append(Line(piece, np.arange(0.5, spectrum.size, dtype=np.float64), spectrum))
        levels = [_mean_db(events, column) for column in ("ultrasound_db", "ultrasound_dbfs")]
        if any(level.size for level in levels):
            cells = (round(float(level[0]), 1) if level.size else None for level in levels)
            rows.append([piece, len(events), *cells])
    caption = (
        "The level above 20 kHz. Where pieces differ in it, a response may follow the level and "
        "not the person (§3.1). n/a: the microphone was not calibrated that high."
    )
    columns = ["Piece", "Presentations", "dB SPL", "dBFS"]
    table = Table(_NAME, "The ultrasound in each piece", caption, columns, rows, len(rows) <= 40)
    return [_spectra(lines), table] if rows else [_spectra(lines)]


def _spectra(lines: list[Line]) -> Exhibit:
    if not lines:
        why = (
            "Figure 5 needs the spectrum of the sound, which no run holds. Record an ultrasound "
            "protocol with microphone_channel set in the rig file."
        )
        return Absent(_NAME, _TITLE, why)
    caption = (
        "What the microphone heard in every fifth second of each piece, with the room's noise "
        "(Figure 5). The microphone's own response is not taken out."
    )
    if unnamed := lines[_MOST_NAMED:]:
        caption += f" The pieces after the first {_MOST_NAMED} are grey."
    drawn = [*(replace(line, label=None) for line in unnamed), *lines[:_MOST_NAMED]]
    return Curves(_NAME, _TITLE, caption, "kHz", "Level in each kHz (dBFS)", {"": drawn})


def _piece(event: Event) -> str:
    owner = event.details.get("owner")
    if owner is None:
        return event.trial_type
    return "common" if owner == "common" else f"sub-{owner}'s piece"


def _mean_db(events: Sequence[Event], column: str) -> Floats:
    """The mean in power. Sound cards' rates may differ, so it ends where the shortest does."""
    if not (found := [one for event in events if (one := _numbers(event, column)).size]):
        return np.empty(0)
    levels_db = np.array([one[: min(map(len, found))] for one in found])
    return np.asarray(10 * np.log10(np.mean(10 ** (levels_db / 10), axis=0)))


def _numbers(event: Event, column: str) -> Floats:
    """Read a cell's numbers with care, as an imported table may hold anything there."""
    try:
        levels_db = np.array(str(event.details.get(column, "")).split(), dtype=np.float64)
    except ValueError:
        return np.empty(0)
    return levels_db if (np.abs(levels_db) <= 300).all() else np.empty(0)
