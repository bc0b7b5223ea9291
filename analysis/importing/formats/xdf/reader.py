"""XDF, as LabRecorder writes it: one stream is the EEG, and markers are put on its clock."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from analysis.errors import StudyError
from analysis.importing.decoding import clock
from analysis.importing.decoding.breaks import joins_at
from analysis.importing.decoding.channels import (
    EEG,
    electrode_name,
    kind_of_type,
    listing,
    numbered_labels,
)
from analysis.importing.decoding.triggers import Trigger, code_name, decode
from analysis.importing.formats.xdf.chunks import Stream, list_streams
from analysis.importing.formats.xdf.clock import Stamps, eeg_clock
from analysis.importing.request import Request
from analysis.importing.source import Source, after_gaps, read_frames
from analysis.importing.stored import Stored, as_source
from analysis.signals.events import Event

_LEAP_S = 1.0
_PAUSE_SAMPLES = 20
_SLOWEST_EEG_HZ = 100
_EEG_TYPES = ("eeg", "exg")


def open_xdf(request: Request) -> Source:
    streams, file = list_streams(request)
    eeg = _choose_stream(request, streams)
    request.check_channel_count(eeg.n_channels)
    labels, units, types = (eeg.of_channels(field) for field in ("label", "unit", "type"))
    if not any(labels):
        labels = numbered_labels(request, eeg.n_channels)
    labels = [label or f"Ch{number}" for number, label in enumerate(labels, 1)]
    named = [one for one in streams if one is not eeg and request.names_markers(one.name)]
    markers = [one for one in streams if one is not eeg and (one.holds_markers or one in named)]
    stamps, loaded = _load(request, file, eeg, markers)
    if unused := [s.name for s in streams if s.n_samples and s is not eeg and s.id not in loaded]:
        request.note(
            f"these streams were left out: {listing(unused, 8)}. "
            "If one holds markers, name it with --markers."
        )
    if empty := [one.name for one in markers if not one.n_samples]:
        request.note(f"no marker arrived in these streams: {listing(empty, 8)}.")
    rates_hz: list[float] = []
    breaks = clock.Breaks()
    for start, stop in clock.stretches(stamps.count):
        stamps_s, places = stamps.read(start, stop), np.arange(stop - start)
        rates_hz += filter(None, [clock.measure_rate(clock.unwound(stamps_s)[0], places)])
        found = clock.find_breaks(stamps_s, places, nominal_hz=eeg.sfreq)
        breaks.pauses.update({start + at: n for at, n in found.pauses.items()})
        breaks.joins.extend(start + at for at in found.joins)
        breaks.late.extend(slice(start + one.start, start + one.stop) for one in found.late)
    measured_hz = float(np.median(rates_hz)) if rates_hz else None
    sfreq = clock.settle_rate(request, eeg.sfreq, measured_hz)
    request.check_sfreq(sfreq)
    onset_of = eeg_clock(stamps, breaks, sfreq)
    events = [
        Event(onset_of(stamp_s), 0.0, name)
        for stream in loaded.values()
        for stamp_s, name in _markers(request, stream)
    ]
    if breaks.joins and events:
        request.note("its clock jumps back, so markers near that place may lie on the wrong side.")
    stored = Stored(
        file=request.path,
        sfreq=sfreq,
        n_samples=stamps.count,
        reader=partial(read_frames, request.scratch / "eeg", "<f8", eeg.n_channels),
        labels=labels,
        kinds=[kind_of_type(stated) for stated in types],
        units=units,
        events=[*events, *after_gaps(joins_at(breaks.joins, sfreq), breaks.pauses, sfreq)],
        pauses=breaks.pauses,
        manufacturer="BioSemi" if "biosemi" in f"{eeg.name} {eeg.maker}".lower() else None,
    )
    return replace(as_source(request, stored), measured_sfreq=measured_hz)


def _choose_stream(request: Request, streams: list[Stream]) -> Stream:
    signals = [one for one in streams if one.n_samples and not one.is_text]
    if (wanted := request.hints.stream) is not None:
        chosen = [one for one in signals if wanted.lower() in (one.name.lower(), str(one.id))]
    else:
        chosen = _likeliest(signals)
    if len(chosen) == 1:
        if wanted is None and chosen[0].type.lower() not in _EEG_TYPES:
            request.note(f"its stream {chosen[0].name[:40]} was taken for the EEG. See --stream.")
        return chosen[0]
    if not signals:
        raise StudyError(f"{request.path} holds no stream with samples. Give another file.")
    offered = listing([f"{one.id} ({one.name[:40]})" for one in chosen or signals])
    what = "of type EEG" if wanted is None else f"called {wanted!r}"
    raise StudyError(
        f"{request.path} has {len(chosen) or 'no'} streams {what} with samples. "
        f"If one of these is the EEG, give its number or name with --stream: {offered}."
    )


def _likeliest(signals: list[Stream]) -> list[Stream]:
    """Those of type EEG, or else those that their rate, labels and names make likeliest."""
    fast = [one for one in signals if one.sfreq >= _SLOWEST_EEG_HZ]
    typed = [one for one in signals if one.type.lower() in _EEG_TYPES]
    free = [one for one in fast if kind_of_type(one.type) == EEG]
    return (
        [one for one in typed if one in fast or not one.sfreq]
        or typed
        or [one for one in free if any(map(electrode_name, one.of_channels("label")))]
        or [one for one in free if "eeg" in f"{one.type} {one.name}".lower()]
        or [one for one in free if kind_of_type(one.name) == EEG]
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


def _markers(request: Request, stream: Any) -> Iterator[tuple[float, str]]:
    stamps_s, values = stream["time_stamps"], stream["time_series"]
    sfreq, title = float(stream["info"]["nominal_srate"][0]), stream["info"]["name"][0] or ""
    if isinstance(values, list):
        names = [" ".join(text.strip() for text in texts).strip() for texts in values]
    elif sfreq and len(values) and np.median(np.diff(stamps_s, prepend=0)) < _PAUSE_SAMPLES / sfreq:
        # It is sampled like any trigger signal. Many a stream of single markers only claims a rate.
        triggers = [
            Trigger(
                label=f"{title} {number}" if values.shape[1] > 1 else title,
                read=partial(_part, signal),
                n_samples=len(values),
                sfreq=sfreq,
            )
            for number, signal in enumerate(values.T, 1)
        ]
        events = decode(request, triggers)
        if not events:
            request.note(f"its stream {title[:40]} gives no event.")
        stamps_s = [stamps_s[round(event.onset * sfreq)] for event in events]
        names = [event.trial_type for event in events]
    else:
        names = [" ".join(code_name(float(code)) for code in codes) for codes in values]
        names = [name if not sfreq or name.strip("0 ") else "" for name in names]
    return ((stamp_s, name) for stamp_s, name in zip(stamps_s, names, strict=True) if name)


def _part(signal: Any, start: int, stop: int) -> Any:
    return signal[start:stop].astype(np.float64)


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
