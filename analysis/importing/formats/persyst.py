"""Persyst's .lay and .dat, through MNE.

MNE refuses a layout without a birth date, overlooks pauses, and ignores the channels' numbers.
So it gets a tidied copy.
"""

import re
import shutil
from dataclasses import replace
from itertools import pairwise

import mne

from analysis.files.text import read_text
from analysis.importing.decoding.breaks import joins_at
from analysis.importing.formats.through_mne import read_raw, stored_in
from analysis.importing.request import Request
from analysis.importing.source import Source
from analysis.importing.stored import as_source
from analysis.signals.events import Event

_NOBODY = "[Patient]\nsex=\nhand=\nbirthdate=01/01/00\ntestdate=01/01/2000\ntesttime=00:00:00\n"
_SHORTEST_PAUSE_S = 0.1


def open_persyst(request: Request) -> Source:
    parts = re.split(r"(?m)^\[(\w+)\]\s*$", read_text(request.path, "Persyst layout"))
    sections = {name.lower(): body for name, body in zip(parts[1::2], parts[2::2], strict=True)}
    info = {key.lower(): value for key, value in _pairs(sections["fileinfo"])}
    if info.get("filetype", "Interleaved").lower() != "interleaved":
        raise request.unreadable(f"it only describes a file of the type {info['filetype'][:40]}")
    samples = request.samples_beside(f"{request.path.stem}.dat", info.get("file", ""))
    with samples.open("rb") as file, (request.scratch / "a.dat").open("wb") as copy:
        file.seek(int(info.get("headerlength") or 0))
        shutil.copyfileobj(file, copy)
        n_bytes = copy.tell()
    request.check_channel_count(n_channels := int(info["waveformcount"]))
    names = {int(number): name for name, number in _pairs(sections.get("channelmap", ""))}
    numbers = range(1, n_channels + 1)
    needed = ("datatype", "calibration", "waveformcount", "samplingrate")
    lines = ["[FileInfo]", "file=a.dat", *(f"{key}={info[key]}" for key in needed), "[ChannelMap]"]
    layout = request.scratch / "a.lay"
    layout.write_text("\n".join([*lines, *(f"{n}={n}" for n in numbers), _NOBODY]), "ascii")
    raw = read_raw(request, mne.io.read_raw_persyst, layout)
    if n_bytes % raw.n_times:
        request.note_cut_short()

    comments = [line.split(",", 4) for line in sections.get("comments", "").split("\n") if line]
    events = [Event(float(one[0]), float(one[1]), one[4].strip()) for one in comments if one[4:]]
    sfreq = raw.info["sfreq"]
    times = [(int(at), float(at_s)) for at, at_s in _pairs(sections.get("sampletimes", ""))]
    joins = [
        at
        for (before, before_s), (at, at_s) in pairwise(times)
        if abs(at_s - before_s - (at - before) / sfreq)
        > _SHORTEST_PAUSE_S + (at_s - before_s) / 1e3
    ]
    stored = replace(
        stored_in(request, raw),
        file=samples,
        labels=[names.get(number, f"Ch{number}") for number in numbers],
        events=[*events, *joins_at(joins, sfreq)],
    )
    return as_source(request, stored)


def _pairs(section: str) -> list[tuple[str, str]]:
    pairs = (line.partition("=") for line in section.split("\n"))
    return [(key.strip(), value.strip()) for key, equals, value in pairs if equals]
