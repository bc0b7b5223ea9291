"""Neuroscan's continuous files, which do not say whether a sample has 16 or 32 bits.

MNE cannot tell the width unless the header counts the samples rightly, and refuses a file that is
cut short. Finding the width means reading the samples, which leaves little for MNE to do.
"""

import struct
from dataclasses import dataclass

import numpy as np

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.importing.decoding.channels import EEG
from analysis.importing.request import MAX_EVENTS, Request
from analysis.importing.source import BLOCK_VALUES, Read, Source, read_frames
from analysis.importing.stored import Stored, as_source
from analysis.signals.events import JOIN, Event

MAX_BYTES = 2**32

_SETUP = struct.Struct("<370xH4xH486xi18xI4xi2x")
_ELECTRODE = struct.Struct("<10s37xh10xf8xf")
_TABLE = struct.Struct("<Bii")
_EVENT = struct.Struct("<HBBI")
_EVENT_BYTES = {1: 8, 2: 19, 3: 19}  # by the table's type
_REJECT, _ACCEPT = 0xC, 0xD
_DC_RESET, _PAUSE = 0xB, 0xE
_COUNTS_PER_MICROVOLT = 204.8  # at a sensitivity and calibration of one


@dataclass(frozen=True)
class _Layout:
    n_channels: int
    start: int  # of the samples, in bytes
    stop: int
    run_bytes: int  # bytes of one channel in a row; 0 if the channels alternate by sample


def open_cnt(request: Request) -> Source:
    with request.path.open("rb") as file:
        setup = file.read(_SETUP.size)
        n_channels, sfreq, n_declared, table_at, run_bytes = _SETUP.unpack(setup)
        request.check_channel_count(n_channels)
        request.check_sfreq(sfreq)
        electrodes = [_ELECTRODE.unpack(file.read(_ELECTRODE.size)) for _ in range(n_channels)]
        start, size = file.tell(), request.path.stat().st_size
    if size > MAX_BYTES:
        raise StudyError(
            f"{request.path} is over 4 GiB, beyond which CNT cannot place markers. Split it."
        )
    # The table of events follows the samples. Editing them appends another, and leaves the first.
    ends = [start + n_declared * n_channels * width for width in (2, 4) if n_declared > 0]
    ends = [table_at] if table_at in ends else [*ends, table_at]
    found = {end: _table_at(request, end) for end in ends if end >= start}
    tables = {end: table for end, table in found.items() if table and (table[1] or end == table_at)}
    stop = min(tables, default=None)
    if stop is None:
        request.note("it is cut short; its whole records were kept, but its markers are lost.")
    if not 0 <= run_bytes * n_channels <= 8 * BLOCK_VALUES:
        raise request.damaged("its blocks have an impossible size")
    stop = stop or (table_at if start < table_at < size else size)
    layout = _Layout(n_channels, start, stop, run_bytes if run_bytes > 4 else 0)
    width = (request.hints.cnt_bits or _find_bits(request, layout, n_declared)) // 8
    labels = [label.split(b"\0")[0].decode("latin-1").strip() for label, *_ in electrodes]
    baselines, sensitivities, calibrations = np.array([one[1:] for one in electrodes]).T
    gains = sensitivities * calibrations / _COUNTS_PER_MICROVOLT

    def reader(rows: list[int]) -> Read:
        def read(first: int, last: int) -> Floats:
            counts = _counts(request, layout, width, first, last)[rows]
            return np.asarray((counts - baselines[rows, None]) * gains[rows, None])

        return read

    stored = Stored(
        file=request.path,
        sfreq=float(sfreq),
        n_samples=_length(layout, width),
        reader=reader,
        labels=labels,
        kinds=[EEG] * n_channels,
        units=["µV"] * n_channels,
        events=_events(tables[max(tables)], layout, width, sfreq) if tables else [],
        manufacturer="Neuroscan",
    )
    return as_source(request, stored)


def _length(layout: _Layout, width: int) -> int:
    run = max(1, layout.run_bytes // width)
    return (layout.stop - layout.start) // (layout.n_channels * width * run) * run


def _counts(request: Request, layout: _Layout, width: int, start: int, stop: int) -> Floats:
    run = max(1, layout.run_bytes // width)
    n_values = layout.n_channels * run
    read = read_frames(request.path, f"<i{width}", n_values, range(n_values), layout.start)
    blocks = read(start // run, -(-stop // run)).reshape(layout.n_channels, run, -1)
    counts = blocks.transpose(0, 2, 1).reshape(layout.n_channels, -1)
    return counts[:, start % run :][:, : stop - start]


def _find_bits(request: Request, layout: _Layout, n_declared: int) -> int:
    """Work out whether samples have 16 or 32 bits, by looking at pairs of 16-bit words.

    In a 32-bit sample the low word changes far more than the high one, which only takes its
    carry. Two 16-bit samples change about equally, and as one number they leap for no reason.
    The header's count of samples is often wrong, so it only breaks a tie.
    """
    n_samples = _length(layout, 4)
    if n_samples < 2:
        raise request.damaged("it does not hold even one whole record")
    size = min(n_samples, max(2, BLOCK_VALUES // 8 // layout.n_channels))
    starts = np.linspace(0, n_samples - size, 4).astype(int).tolist()
    pairs = np.hstack([_counts(request, layout, 4, at, at + size) for at in starts]).astype("<i4")
    low, high = (np.abs(np.diff(half.astype(np.int16)) / 1) for half in (pairs, pairs >> 16))
    if (moving := low.any(axis=1) | high.any(axis=1)).any():
        ratios = low[moving].mean(axis=1) / np.maximum(high[moving].mean(axis=1), 1e-9)
        calm = low[moving] < 2**12
        leaps = np.mean(calm & (np.abs(np.diff(pairs[moving] / 1)) > 2**15)) > 0.02
        if np.mean(ratios > 30) > 0.75 and (not leaps or calm.mean() < 0.5):
            return 32
        if np.mean(ratios < 10) > 0.5 and leaps:
            return 16
    for bits in (16, 32):
        if _length(layout, bits // 8) == n_declared:
            return bits
    raise StudyError(
        f"{request.path} does not show whether its samples have 16 or 32 bits. "
        "Say which with --cnt-bits; Scan 4.3 and later usually write 32."
    )


def _table_at(request: Request, place: int) -> tuple[int, bytes] | None:
    """The type and content of the table of events, if one begins there."""
    with request.path.open("rb") as file:
        file.seek(place)
        if len(opening := file.read(_TABLE.size)) < _TABLE.size:
            return None
        kind, size, offset = _TABLE.unpack(opening)
        each = _EVENT_BYTES.get(kind)
        if not each or offset or size % each or not 0 <= size <= MAX_EVENTS * each:
            return None
        content = file.read(size)
    if len(content) < size:
        request.note("it is cut short within its markers; the whole ones were kept.")
    return kind, content


def _events(table: tuple[int, bytes], layout: _Layout, width: int, sfreq: float) -> list[Event]:
    kind, content = table
    end_s = _length(layout, width) / sfreq
    events: list[Event] = []
    rejected_s = None
    for at in range(0, len(content) - _EVENT_BYTES[kind] + 1, _EVENT_BYTES[kind]):
        stimulus, key, flags, place = _EVENT.unpack_from(content, at)
        # Type 3 tables count samples and the others bytes. Both point just past the event.
        after = place if kind == 3 else (place - layout.start) // (layout.n_channels * width)
        onset_s, pad = max(0, after - 1) / sfreq, flags & 0xF
        if flags >> 4 == _REJECT and rejected_s is None:
            rejected_s = onset_s
        elif flags >> 4 == _ACCEPT and rejected_s is not None:
            events.append(Event(rejected_s, onset_s - rejected_s, "BAD_rejected"))
            rejected_s = None
        elif flags >> 4 in (_DC_RESET, _PAUSE):
            events.append(Event(onset_s + 1 / sfreq, 0.0, JOIN))
        names = {str(stimulus): stimulus, f"KeyPad Response {pad}": pad}
        names[f"Keyboard Response {key}"] = key
        events += [Event(onset_s, 0.0, name) for name, code in names.items() if code]
    if rejected_s is not None:
        events.append(Event(rejected_s, max(0, end_s - rejected_s), "BAD_rejected"))
    return events
