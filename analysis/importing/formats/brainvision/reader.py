"""BrainVision: a header, markers and samples in three files.

MNE refuses renamed files, decimal commas, repeated labels and many a comment or spelling, and it
takes an unknown unit for volts. Mending a header for it takes more code than reading one.
"""

import re
from collections import Counter
from pathlib import PureWindowsPath

import numpy as np

from analysis.errors import StudyError
from analysis.files.text import read_text
from analysis.importing.decoding.channels import kind_of_unit, listing
from analysis.importing.formats.brainvision.markers import read_markers
from analysis.importing.formats.brainvision.text import as_floats
from analysis.importing.request import Request, beside
from analysis.importing.source import Read, Source, read_frames, read_series
from analysis.importing.stored import Stored, as_source

# Coordinates have the same keys as the channels, and a comment may hold anything.
_UNUSED = re.compile(r"(?ims)^\s*\[Coordinates\].*?(?=^\s*\[|\Z)|^\s*\[Comment\].*")
_DTYPES = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}
_PADDING = ("dataoffset", "segmentheadersize", "trailersize")
_TEXTS = ("datafile", "markerfile", "ch")  # the other settings are words in capitals


def open_brainvision(request: Request) -> Source:
    path, settings = request.path, _settings(request)
    request.check_channel_count(n_channels := int(settings["numberofchannels"]))
    request.check_sfreq(sfreq := round(1e6 / _number(settings["samplinginterval"]), 6))
    _check_kind(request, settings)
    entries = [f"{settings.get(f'ch{n}', '')},,,".split(",") for n in range(1, n_channels + 1)]
    labels = [one[0].replace(r"\1", ",").strip() or f"Ch{n}" for n, one in enumerate(entries, 1)]
    resolutions = np.array([[_number(one[2].strip() or "1")] for one in entries])
    units = [one[3].strip() or "µV" for one in entries]
    for number, unit in enumerate(units, 1):
        if unit.isdecimal():
            raise StudyError(f"Ch{number} in {path} has a decimal comma. Write a point for it.")

    stated, marks = (PureWindowsPath(settings.get(k, "")).name for k in ("datafile", "markerfile"))
    own = path.stem + (PureWindowsPath(stated).suffix or ".eeg")
    samples = binary = request.samples_beside(own, stated)
    dtype = _DTYPES.get(settings.get("binaryformat", ""), "")
    if settings["dataformat"] != "BINARY":
        binary, dtype = as_floats(request, samples, settings, labels), "<f4"
    is_ahdr = path.suffix.lower() == ".ahdr"  # its samples have one channel more
    n_signals = n_channels + is_ahdr
    n_samples, extra = divmod(binary.stat().st_size, np.dtype(dtype).itemsize * n_signals)
    by_channel = settings["dataorientation"] == "VECTORIZED"
    if extra or n_samples < int(settings.get("datapoints") or 0):
        if by_channel:
            raise request.damaged("it is cut short, and its last channels are missing")
        request.note_cut_short()

    def reader(rows: list[int]) -> Read:
        layout, size = (read_series, n_samples) if by_channel else (read_frames, n_signals)
        read = layout(binary, dtype, size, rows)
        return lambda start, stop: read(start, stop) * resolutions[rows]

    markers = beside(path, path.stem + (".amrk" if is_ahdr else ".vmrk"), marks)
    if marks and not markers:
        request.note("its .vmrk file is missing, so it has no markers.")
    stored = Stored(
        file=samples,
        sfreq=sfreq,
        n_samples=n_samples,
        reader=reader,
        labels=_numbered(request, labels),
        kinds=[kind_of_unit(unit) for unit in units],
        units=units,
        events=read_markers(request, markers, sfreq) if markers else (),
    )
    return as_source(request, stored)


def _settings(request: Request) -> dict[str, str]:
    settings = {"dataformat": "BINARY", "dataorientation": "MULTIPLEXED"}
    for line in _UNUSED.sub("", read_text(request.path, "BrainVision header")).split("\n"):
        key, _, value = map(str.strip, line.partition("="))
        settings[key.lower()] = value if key.lower().startswith(_TEXTS) else value.upper()
    for key in ("NumberOfChannels", "SamplingInterval"):
        if not settings.get(key.lower()):
            raise request.damaged(f"it gives no {key}")
    return settings


def _check_kind(request: Request, settings: dict[str, str]) -> None:
    is_rare = settings["dataformat"] == "BINARY" and (
        settings.get("binaryformat") not in _DTYPES
        or settings.get("usebigendianorder") == "YES"
        or any(int(settings.get(key) or 0) for key in _PADDING)
    )
    if is_rare or settings["dataorientation"] not in ("MULTIPLEXED", "VECTORIZED"):
        raise StudyError(
            f"{request.path} is a rare kind of BrainVision file, which eegrig cannot read. "
            "Export it as binary, multiplexed IEEE_FLOAT_32."
        )
    if settings.get("datatype", "TIMEDOMAIN") != "TIMEDOMAIN" or settings.get("averaged") == "YES":
        raise StudyError(f"{request.path} holds spectra or averages. Give the raw recording.")
    n_in_epoch = int(settings.get("segmentdatapoints") or 0)
    segmented = settings.get("segmentationtype", "NOTSEGMENTED") != "NOTSEGMENTED"
    if segmented and n_in_epoch not in (0, int(settings.get("datapoints") or 0)):
        raise StudyError(f"{request.path} holds epochs. Give the continuous recording.")


def _numbered(request: Request, labels: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for label in labels:
        seen[label] += 1
        unique.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    if twice := [label for label, count in seen.items() if count > 1]:
        request.note(f"it has {listing(twice)} more than once; the later ones were numbered.")
    return unique


def _number(text: str) -> float:
    return float(text.replace(",", "."))
