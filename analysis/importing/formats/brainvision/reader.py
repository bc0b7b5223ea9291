"""BrainVision: a header, markers and samples in three files."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import PureWindowsPath

import mne

from analysis.errors import StudyError
from analysis.files.text import read_text
from analysis.importing.decoding.channels import listing
from analysis.importing.formats.brainvision.text import as_floats
from analysis.importing.formats.through_mne import from_raw
from analysis.importing.request import Request, beside
from analysis.importing.source import Source

# Coordinates and comments are of no use here, and MNE stumbles over some.
_UNUSED = re.compile(r"(?ims)^\[Coordinates\].*?(?=^\[|\Z)|^\[Comment\].*")
_CUT_MARKER = re.compile(r"(?m)^Mk[^,\n]*(,[^,\n]*){0,3},?\Z")
_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_PADDING = ("dataoffset", "segmentheadersize", "trailersize")  # which MNE would read as samples


def open_brainvision(request: Request) -> Source:
    path = request.path
    text = _UNUSED.sub("", read_text(path, "BrainVision header"))
    pairs = (line.partition("=") for line in text.split("\n"))
    settings = {key.strip().lower(): value.strip() for key, _, value in pairs}
    n_channels = int(settings["numberofchannels"])
    request.check_channel_count(n_channels)
    _check_kind(request, settings)
    stated, marks = (PureWindowsPath(settings.get(k, "")).name for k in ("datafile", "markerfile"))
    own = path.stem + (PureWindowsPath(stated).suffix or ".eeg")
    samples = binary = request.samples_beside(own, stated)
    entries = [settings[f"ch{number}"].split(",") for number in range(1, n_channels + 1)]
    kind = settings.get("binaryformat", "")
    if settings.get("dataformat") != "BINARY":
        binary = as_floats(request, samples, settings, [fields[0] for fields in entries])
        kind = "IEEE_FLOAT_32"
    header = request.scratch / "header.vhdr"
    header.write_text(_as_utf8(_mended(request, text)), "utf-8")
    overrides = {
        "data_fname": str(binary.absolute()),
        "data_format": "BINARY",
        "binary_format": kind,
        "marker_fname": False,
    }
    raw = mne.io.read_raw_brainvision(header, overrides=overrides, verbose="error")

    n_stored, extra = divmod(binary.stat().st_size, _SAMPLE_BYTES[kind] * n_channels)
    if extra or n_stored < int(settings.get("datapoints") or 0):
        if settings["dataorientation"] != "MULTIPLEXED":
            raise request.damaged("it is cut short, and its last channels are missing")
        request.note_cut_short()
    annotations = None
    if markers := beside(path, f"{path.stem}.vmrk", marks):
        copy = header.with_suffix(".vmrk")
        listed, n_cut = _CUT_MARKER.subn("", read_text(markers, "BrainVision marker file"))
        if n_cut:
            request.note("it is cut short within its markers; the whole ones were kept.")
        copy.write_text(_as_utf8(listed), "utf-8")
        annotations = mne.read_annotations(copy, raw.info["sfreq"])
    elif marks:
        request.note("its .vmrk file is missing, so it has no markers.")
    units = [(fields[3:] or [""])[0].strip() or "µV" for fields in entries]
    # MNE applied the resolution, and the unit if it knew the spelling.
    scales = [channel["range"] for channel in raw.info["chs"]]
    source = from_raw(request, raw, units, scales=scales, annotations=annotations)
    return replace(source, samples_file=samples)


def _check_kind(request: Request, settings: dict[str, str]) -> None:
    if settings.get("dataformat") == "BINARY" and (
        settings.get("binaryformat") not in _SAMPLE_BYTES
        or settings.get("usebigendianorder", "").upper() == "YES"
        or any(int(settings.get(key) or 0) for key in _PADDING)
    ):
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


def _mended(request: Request, header: str) -> str:
    """The header without decimal commas and repeated labels, both of which MNE refuses."""
    seen: Counter[str] = Counter()

    def unique(entry: re.Match[str]) -> str:
        seen[label := entry[1]] += 1
        if seen[label] == 1:
            return entry[0]
        request.note(f"it has {listing([label])} more than once; the later ones were numbered.")
        return f"{entry[0]} ({seen[label]})"

    header = re.sub(r"(?im)^(SamplingInterval=[0-9]+),", r"\1.", header)
    return re.sub(r"(?im)^Ch[0-9]+=([^,\n]*)", unique, header)


def _as_utf8(text: str) -> str:
    return re.sub("(?im)^Codepage=.*", "Codepage=UTF-8", text)
