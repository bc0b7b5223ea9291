"""What the formats that MNE reads have in common."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.computing.arrays import Floats
from analysis.importing.decoding.channels import choose_eeg
from analysis.importing.decoding.triggers import find_steps, merged, trigger_events
from analysis.importing.request import Request
from analysis.importing.source import Source, block_bounds
from analysis.importing.units import volts_per
from analysis.signals.events import Event

# These hold whole codes. Any other trigger channels then only repeat single bits.
_COMPOSITE_TRIGGERS = ("STI101", "STI 014")


def from_raw(
    request: Request,
    raw: Any,
    units: Sequence[str],
    *,
    scales: Sequence[float] | None = None,
    typed_eeg: Collection[str] | None = None,
    n_stored: int | None = None,
    annotations: Any = None,
) -> Source:
    """Wrap an MNE Raw as a `Source` in the file's own `units`.

    `scales` are the factors that MNE applied. By default they are those from `units` to volts.
    """
    choice = choose_eeg(request, raw.ch_names, typed_eeg)
    sfreq = round(float(raw.info["sfreq"]), 6)  # some headers hold its reciprocal
    n_stored = int(raw.n_times) if n_stored is None else n_stored
    if n_stored < raw.n_times:
        request.note_cut_short()
    applied = np.array([volts_per(unit) or 1.0 for unit in units] if scales is None else scales)

    def read(start: int, stop: int) -> Floats:
        values = raw.get_data(choice.rows, start, stop, verbose="error")
        return np.asarray(values / applied[choice.rows, None])

    marks = [
        Event(
            float(mark["onset"] - raw.first_time),
            float(np.nan_to_num(mark["duration"])),
            str(mark["description"]),
        )
        for mark in (raw.annotations if annotations is None else annotations)
    ]
    bad = (raw.ch_names[row] in raw.info["bads"] for row in choice.rows)
    return Source(
        samples_file=Path(raw.filenames[0]),
        sfreq=sfreq,
        n_stored=n_stored,
        channels=choice,
        read=read,
        units=[units[row] for row in choice.rows],
        events=merged(marks, _triggers(request, raw, n_stored, sfreq), sfreq),
        bad_channels=[name for name, is_bad in zip(choice.names, bad, strict=True) if is_bad],
        mains_hz=round(raw.info["line_freq"]) if raw.info["line_freq"] in (50, 60) else None,
    )


def _triggers(request: Request, raw: Any, n_stored: int, sfreq: float) -> list[Event]:
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind == "stim"]
    events = []
    for name in [name for name in _COMPOSITE_TRIGGERS if name in names][:1] or names:
        parts = block_bounds(n_stored, len(raw.ch_names))
        row = [raw.ch_names.index(name)]
        steps = find_steps(raw.get_data(row, *part, verbose="error")[0].round() for part in parts)
        if steps is None:
            request.note(f"{name} changes too often to hold triggers.")
        else:
            events += trigger_events(request, steps, sfreq)
    return events
