"""Curry 6 and 7 (.dat), and 8 and 9 (.cdt).

MNE and curryreader load the whole file to open it. MNE reads through curryreader, which refuses
the compressed form.
"""

import re
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from analysis.errors import StudyError
from analysis.files.text import read_lines, read_text
from analysis.importing.decoding.channels import EEG, TRIGGER
from analysis.importing.request import Request, beside
from analysis.importing.source import Source, read_frames, read_series
from analysis.importing.stored import Stored, as_source
from analysis.signals.events import Event

_COMPRESSED = "{2912E8D8-F5C8-4E25-A8E7-A1385967DA09}"
_FLOATS = ("float", "6")


def open_curry(request: Request) -> Source:
    path, described = _files(request.path)
    settings = _settings(_sections(described, "DATA_PARAMETERS")[""])
    is_text = _is_text(path)
    _check_kind(request, settings, is_text)
    n_channels = int(settings["numchannels"])
    request.check_channel_count(n_channels)
    sfreq = float(settings.get("samplefreqhz", 0)) or 1e6 / float(settings["sampletimeusec"])
    labels, units, groups = _channels(request, described, n_channels)

    file = _as_floats(request, path) if is_text else path
    dtype = ">f4" if settings.get("databyteorder", "").lower() == "motorola" else "<f4"
    n_stored, extra = divmod(file.stat().st_size, 4 * n_channels)
    n_declared = int(settings.get("numsamples", -1))
    by_channel = settings.get("datasamporder", "").lower() == "chan"
    if extra or n_stored < n_declared:
        if by_channel:
            raise request.damaged("it is cut short, and its last channels are missing")
        request.note_cut_short()

    events = _events(request, sfreq)
    kinds = ["misc" if _is_other(group) else EEG for group in groups]
    if "Trigger" in labels:
        kinds[labels.index("Trigger")] = TRIGGER
    layout, size = (read_series, n_stored) if by_channel else (read_frames, n_channels)
    stored = Stored(
        file=path,
        sfreq=sfreq,
        n_samples=n_stored,
        reader=partial(layout, file, dtype, size),
        labels=labels,
        kinds=kinds,
        units=units,
        events=events,
    )
    return as_source(request, stored)


def _files(path: Path) -> tuple[Path, str]:
    """The file of samples, and the text that describes them. `path` is a .dap or a .cdt."""
    if path.suffix.lower() == ".dap":
        needed = [[f"{path.stem}.dat"], [path.name], [f"{path.stem}.rs3"]]
    else:
        needed = [[path.name], [f"{path.name}.dpa", f"{path.name}.dpo"]]
    files = []
    for names in needed:
        if (file := beside(path, *names)) is None:
            raise StudyError(f"{path} needs Curry's {' or '.join(names)} beside it. Copy that too.")
        files.append(file)
    return files[0], "\n".join(read_text(file, "Curry description") for file in files[1:])


def _check_kind(request: Request, settings: dict[str, str], is_text: bool) -> None:
    known = is_text or settings["dataformat"].lower() in _FLOATS
    if not known or settings.get("dataguid", "").upper() == _COMPRESSED:
        raise StudyError(
            f"{request.path} is compressed, or holds no floats. In Curry, save it as Raw Float."
        )
    if int(settings.get("numtrials", 1)) > 1 or int(settings.get("frequencydomain", 0)):
        raise StudyError(f"{request.path} holds epochs or spectra. Give the continuous recording.")


def _channels(
    request: Request, described: str, n_channels: int
) -> tuple[list[str], list[str], list[str]]:
    """Each stored channel's label, unit and group."""
    devices = _sections(described, "DEVICE_PARAMETERS")
    places = _sections(described, "CHAN_IN_FILE", "_LIST")
    channels: list[tuple[int, str, str, str]] = []
    for group, text in _sections(described, "LABELS", "_LIST").items():
        unit = _settings(devices.get(group, "")).get("dataunit", "")
        labels = [label.strip() for label in text.splitlines()]
        following = range(len(channels) + 1, len(channels) + len(labels) + 1)
        numbers = map(int, places[group].split()) if group in places else following
        channels += [(n, label, unit, group) for n, label in zip(numbers, labels, strict=True)]
    stored = sorted(channel for channel in channels if channel[0] > 0)
    if len(stored) != n_channels:
        raise request.damaged(f"it has {n_channels} channels, but labels for {len(stored)}")
    _, labels, units, groups = map(list, zip(*stored, strict=True))
    return labels, units, groups


def _events(request: Request, sfreq: float) -> list[Event]:
    path = request.path
    names = (f"{stem}.{kind}" for stem in (path.name, path.stem) for kind in ("cef", "ceo"))
    if (file := beside(path, *names)) is None:
        return []
    text = read_text(file, "Curry event file")
    rows = _sections(text, "NUMBER_LIST", "_LIST").get("", "").splitlines()
    remarks = _sections(text, "REMARK_LIST", "_LIST").get("", "").splitlines()
    if not rows and "NUMBER_LIST START_LIST" in text and "NUMBER_LIST END_LIST" not in text:
        raise StudyError(f"{file} is cut short. Copy it again, or move it away to do without it.")
    events = []
    for row, remark in zip(rows, remarks + [""] * len(rows), strict=False):
        sample, _, code, _, first, last = map(int, row.split()[:6])
        events.append(
            Event(sample / sfreq, max(0, last - first) / sfreq, remark.strip() or str(code))
        )
    return events


def _as_floats(request: Request, path: Path) -> Path:
    floats = request.scratch / "floats"
    with floats.open("wb") as file, closing(read_lines(path, "Curry text file")) as lines:
        for line in lines:
            file.write(np.array(line.replace(",", ".").split(), "<f4").tobytes())
    return floats


def _sections(text: str, name: str, kind: str = "") -> dict[str, str]:
    """The bodies of NAME, NAME_OTHERS and so on, by what follows the name."""
    pattern = rf"^{name}(\w*) START{kind}\b[^\n]*\n(.*?)^{name}\1 END{kind}\b"
    return dict(re.findall(pattern, text, re.MULTILINE | re.DOTALL))


def _settings(section: str) -> dict[str, str]:
    """A section's settings, with keys normalised: Curry 6 writes NUM_SAMPLES for NumSamples."""
    pairs = (line.partition("=") for line in section.split("\n"))
    return {key.strip().replace("_", "").lower(): value.strip() for key, _, value in pairs}


def _is_text(path: Path) -> bool:
    """Whether the samples are text, judged by content since Curry 8 does not always say."""
    with path.open("rb") as file:
        return bool(re.fullmatch(rb"(\xef\xbb\xbf)?[0-9eE+.,\s-]+", file.read(4096)))


def _is_other(group: str) -> bool:
    return "OTHER" in group or "MAG" in group
