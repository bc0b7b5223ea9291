"""BCI2000, through MNE, which leaves out the channels' gains, offsets and names."""

import re
from dataclasses import replace
from urllib.parse import unquote

import mne
import numpy as np

from analysis.importing.formats.through_mne import read_raw, stored_in
from analysis.importing.request import Request
from analysis.importing.source import Read, Source
from analysis.importing.stored import as_source
from analysis.importing.units import MICROVOLT, volts_per

_FIRST_LINE = re.compile(
    rb"(?:BCI2000V=\s*\S+\s+)?HeaderLen=\s*([0-9]{1,8})\s+SourceCh=\s*([0-9]+)"
)
_QUANTITY = re.compile(r"([-+0-9.eE]+)(.*)")


def is_bci2000(opening: bytes) -> bool:
    return bool(_FIRST_LINE.match(opening))


def open_bci2000(request: Request) -> Source:
    with request.path.open("rb") as file:
        [(n_bytes, n_channels)] = [map(int, one) for one in _FIRST_LINE.findall(file.read(200))]
        file.seek(0)
        header = file.read(n_bytes).decode("latin-1")
    request.check_channel_count(n_channels)
    # MNE holds the whole file, as 8 bytes for each of a sample's 2.
    request.check_loadable(4 * request.path.stat().st_size)
    stored = stored_in(
        request, read_raw(request, mne.io.read_raw_bci2k, request.path, preload=True)
    )
    gains, offsets = np.ones((len(stored.labels), 1)), np.zeros((len(stored.labels), 1))
    gains[:n_channels, 0] = [*map(_microvolts, _listed(header, "SourceChGain", n_channels))]
    offsets[:n_channels, 0] = [*map(float, _listed(header, "SourceChOffset", n_channels))] or 0
    labels = list(stored.labels)
    for row, name in enumerate(_listed(header, "ChannelNames", n_channels)):
        labels[row] = unquote(name)

    def reader(rows: list[int]) -> Read:
        read = stored.reader(rows)
        return lambda start, stop: (read(start, stop) - offsets[rows]) * gains[rows]

    if "StimulusCode" not in header:
        request.note("it has no state called StimulusCode, the only one that is read as markers.")
    units = ["µV"] * len(labels)
    return as_source(request, replace(stored, reader=reader, labels=labels, units=units))


def _listed(header: str, name: str, most: int) -> list[str]:
    """A list parameter's values. They follow its length, or its labels in braces."""
    found = re.search(rf"\s{name}=[ \t]*(?:([0-9]+)|\{{([^}}]*)\}})([^\n]*)", header)
    if not found:
        return []
    return found[3].split()[: min(most, int(found[1] or len(found[2].split())))]


def _microvolts(gain: str) -> float:
    [(number, unit)] = _QUANTITY.findall(gain)
    volts = volts_per(unit.replace("mu", "u")) if unit else MICROVOLT
    if volts is None:
        raise ValueError(f"A gain has the unit {unit}.")
    return float(number) * volts / MICROVOLT
