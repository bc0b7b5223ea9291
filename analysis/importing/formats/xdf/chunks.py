"""Checking an XDF file's chunks first, since pyxdf trusts every size that a file declares."""

import gzip
import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, fromstring

from analysis.errors import StudyError
from analysis.importing.request import Request

MAX_CHUNK_BYTES = 2**28
MAX_UNPACKED_BYTES = 2**34

_HEADER, _SAMPLES, _FOOTER = 2, 3, 6
_VALUE_BYTES = {"string": 2, "double64": 8, "float32": 4} | {f"int{8 * n}": n for n in (1, 2, 4, 8)}
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_MOST_MARKER_CHANNELS = 8


@dataclass
class Stream:
    id: int
    header: Element
    n_samples: int = 0

    def __post_init__(self) -> None:
        self.name = self.header.findtext("name", "")
        self.type = self.header.findtext("type", "")
        self.maker = self.header.findtext(".//manufacturer", "")
        self.sfreq = float(self.header.findtext("nominal_srate") or 0)
        self.n_channels = int(self.header.findtext("channel_count", ""))
        self.format = self.header.findtext("channel_format", "")
        self.is_text = self.format == "string"

    @property
    def holds_markers(self) -> bool:
        named = any(word in self.type.lower() for word in ("marker", "event", "trigger", "stim"))
        few = self.n_channels <= _MOST_MARKER_CHANNELS
        return few and (named or (self.is_text and not self.sfreq))

    def of_channels(self, field: str) -> list[str]:
        """Each channel's `field`, or empty strings unless the header describes every channel."""
        channels = self.header.findall("desc/channels/channel")
        if len(channels) != self.n_channels:
            return [""] * self.n_channels
        return [channel.findtext(field, "").strip() for channel in channels]


def list_streams(request: Request) -> tuple[list[Stream], Path]:
    """List the streams, and return the path of a version of the file with only whole chunks."""
    path = _unpacked(request)
    streams: dict[int, Stream] = {}
    size, closed = path.stat().st_size, False
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise request.damaged("it does not begin like XDF")
        while (whole := file.tell()) < size:
            length = _varying(file)
            end = file.tell() + length
            if length == 0 and _skip_to_boundary(file):
                continue  # as pyxdf will, which reports the damage
            if length < 2 or end > size:
                break
            if length > MAX_CHUNK_BYTES:
                raise request.damaged("it declares a chunk over the limit of 256 MiB")
            tag, number = (int.from_bytes(file.read(n), "little") for n in (2, 4))
            closed |= tag == _FOOTER
            if tag == _HEADER:
                xml = file.read(max(0, length - 6)).decode(errors="replace")
                streams[number] = Stream(number, fromstring(xml))
            elif tag == _SAMPLES:
                stream, count = streams[number], _varying(file)
                if count * (1 + stream.n_channels * _VALUE_BYTES[stream.format]) > length:
                    raise request.damaged("a chunk declares more samples than it holds")
                stream.n_samples += count
            file.seek(end)
    if whole < size or not closed:
        request.note_cut_short()
    if whole < size:
        path = Path(shutil.copyfile(path, request.scratch / "whole.xdf"))
        os.truncate(path, whole)
    return list(streams.values()), path


def _varying(file: BinaryIO) -> int:
    """Read one of XDF's variable-length integers, or return 0 if it is invalid."""
    size = int.from_bytes(file.read(1))
    return int.from_bytes(file.read(size), "little") if size in (1, 4, 8) else 0


def _skip_to_boundary(file: BinaryIO) -> bool:
    while len(part := file.read(2**20)) >= len(_BOUNDARY):
        if (found := part.find(_BOUNDARY)) >= 0:
            file.seek(found + len(_BOUNDARY) - len(part), os.SEEK_CUR)
            return True
    return False


def _unpacked(request: Request) -> Path:
    if request.path.suffix.lower() == ".xdf":
        return request.path
    path = request.scratch / "unpacked.xdf"
    with gzip.open(request.path) as packed, path.open("wb") as file, suppress(EOFError):
        while part := packed.read1(2**20):
            file.write(part)
            if file.tell() > MAX_UNPACKED_BYTES:
                raise StudyError(f"{request.path} is over the limit of 16 GiB. Unpack it first.")
    return path
