"""XDF, as LabRecorder writes it: one stream is the EEG, and markers are put on its clock."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.importing.decoding import clock
from analysis.importing.decoding.channels import choose_eeg, listing, numbered_labels
from analysis.importing.decoding.companions import Companions
from analysis.importing.decoding.triggers import code_name, merged
from analysis.importing.formats.xdf.chunks import Stream, list_streams
from analysis.importing.formats.xdf.clock import Stamps, eeg_clock
from analysis.importing.request import Request
from analysis.importing.source import Source, after_gaps, read_frames
from analysis.signals.events import Event

_LEAP_S = 1.0
_PAUSE_SAMPLES = 20


def open_xdf(request: Request) -> Source:
    streams, file = list_streams(request)
    eeg = _choose_stream(request, streams)
    request.check_channel_count(eeg.n_channels)
    labels, units, types = (eeg.of_channels(field) for field in ("label", "unit", "type"))
    labels = labels if all(labels) else numbered_labels(request, eeg.n_channels)
    typed = [
        label for label, kind in zip(labels, types, strict=True) if kind.lower() in ("", "eeg")
    ]
    choice = choose_eeg(request, labels, typed)
    stamps, loaded = _load(request, file, eeg, [one for one in streams if one.holds_markers])
    if unused := [s.name for s in streams if s.n_samples and s is not eeg and s.id not in loaded]:
        request.note(f"these streams were left out: {listing(unused, 8)}.")
    rates_hz: list[float] = []
    gaps: dict[int, int] = {}
    for start, stop in clock.stretches(stamps.count):
        stamps_s, places = stamps.read(start, stop), np.arange(stop - start)
        rates_hz += filter(None, [clock.measure_rate(stamps_s, places)])
        gaps |= {start + at: n for at, n in clock.find_pauses(request, stamps_s, places).items()}
    measured_hz = float(np.median(rates_hz)) if rates_hz else None
    sfreq = clock.settle_rate(request, eeg.sfreq, measured_hz)
    request.check_sfreq(sfreq)
    onset_of = eeg_clock(stamps, gaps, sfreq)
    events = [
        Event(onset_of(stamp_s), 0.0, name)
        for stream in loaded.values()
        for stamp_s, name in _markers(stream)
    ]

    def frames(rows: list[int]) -> Callable[[int, int], Floats]:
        return read_frames(request.scratch / "eeg", "<f8", eeg.n_channels, rows)

    others = {row: label for row, label in enumerate(labels) if row not in choice.rows}
    marks = Companions(
        request, others, lambda row, start, stop: frames([row])(start, stop)[0], stamps.count
    ).events(sfreq)
    return Source(
        samples_file=request.path,
        sfreq=sfreq,
        n_stored=stamps.count,
        channels=choice,
        read=frames(choice.rows),
        units=[units[row] for row in choice.rows],
        events=merged(events, after_gaps(marks, gaps, sfreq), sfreq),
        gaps=gaps,
        manufacturer="BioSemi" if "biosemi" in f"{eeg.name} {eeg.maker}".lower() else None,
        measured_sfreq=measured_hz,
    )


def _choose_stream(request: Request, streams: list[Stream]) -> Stream:
    signals = [one for one in streams if one.n_samples and not one.is_text]
    if (wanted := request.hints.stream) is not None:
        chosen = [one for one in signals if wanted.lower() in (one.name.lower(), str(one.id))]
    else:
        chosen = [one for one in signals if one.type.lower() in ("eeg", "exg")]
    if len(chosen) == 1:
        return chosen[0]
    if not signals:
        raise StudyError(f"{request.path} holds no stream with samples. Give another file.")
    offered = listing([f"{one.id} ({one.name[:40]})" for one in chosen or signals])
    what = "of type EEG" if wanted is None else f"called {wanted!r}"
    raise StudyError(
        f"{request.path} has {len(chosen) or 'no'} streams {what} with samples. "
        f"If one of these is the EEG, give its number or name with --stream: {offered}."
    )


def _load(
    request: Request, file: Path, eeg: Stream, markers: list[Stream]
) -> tuple[Stamps, dict[int, Any]]:
    """Load the EEG's timestamps and the markers, on the recorder's clock. Samples go to disk."""
    request.check_event_count(sum(stream.n_samples for stream in markers if not stream.sfreq))
    stamps, no_values = Stamps(request.scratch / "times"), np.empty((0, 0))
    with (
        (request.scratch / "eeg").open("wb") as spool,
        (request.scratch / "times").open("wb") as times,
        _hushed(request),
    ):
        failures: list[OSError] = []

        def divert(values: Any, stamps_s: Any, header: Any, number: int) -> tuple[Any, Any, Any]:
            if number != eeg.id:
                return values, stamps_s, header
            try:
                spool.write(values.astype("<f8").tobytes())
                times.write(stamps_s.astype("<f8").tobytes())
            except OSError as error:  # pyxdf would take a full disk for a damaged file
                failures.append(error)
            return no_values, stamps.thinned(stamps_s), header

        loaded, _ = pyxdf.load_xdf(
            file,
            select_streams=sorted({eeg.id, *(stream.id for stream in markers)}),
            on_chunk=divert,
            dejitter_timestamps=False,
        )
    if failures:
        raise failures[0]
    streams = {stream["info"]["stream_id"]: stream for stream in loaded}
    if stamps.count < 2:
        raise request.damaged("its EEG stream has no samples")
    stamps.follow(streams[eeg.id]["time_stamps"])
    _drop_stray_end(stamps, streams.pop(eeg.id))
    return stamps, streams


def _drop_stray_end(stamps: Stamps, stream: Any) -> None:
    """Drop a stray last sample with a wild time, which closing an LSL source can leave."""
    footer = stream.get("footer", {}).get("info") or {}
    if stamps.count > 2 and footer.get("sample_count") == [str(stamps.count - 1)]:
        stamps.count -= bool(np.ptp(stamps.read(stamps.count - 2, stamps.count)) > _LEAP_S)


def _markers(stream: Any) -> Iterator[tuple[float, str]]:
    stamps_s, values = stream["time_stamps"], stream["time_series"]
    if isinstance(values, list):
        names = [" ".join(text.strip() for text in texts).strip() for texts in values]
    else:
        if sfreq := float(stream["info"]["nominal_srate"][0]):
            # A stream with a rate holds each code for a while, and zero in between.
            new = np.diff(values, axis=0, prepend=np.nan).any(axis=1)
            new |= np.diff(stamps_s, prepend=-np.inf) > _PAUSE_SAMPLES / sfreq
            stamps_s, values = (one[new & values.any(axis=1)] for one in (stamps_s, values))
        names = [" ".join(code_name(float(code)) for code in codes) for codes in values]
    return ((stamp_s, name) for stamp_s, name in zip(stamps_s, names, strict=True) if name)


@contextmanager
def _hushed(request: Request) -> Iterator[None]:
    """Silence pyxdf's log, and turn its errors about unreadable parts into one note."""

    def hear(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            request.note("parts of it are damaged, and were skipped.")
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(hear)
    try:
        yield
    finally:
        logger.removeFilter(hear)
