"""The append-only file that a run goes to first. docs/formats.md gives its layout."""

import json
import os
import struct
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import BaseModel, TypeAdapter

from analysis.for_rig.files import sync
from drivers.amplifiers.interface import Chunk
from rig.errors import RigError
from rig.journal.notes import JOURNAL_FORMAT, Header, Note

_MAGIC = b"EEGRIG JOURNAL\n"
_FRAME = struct.Struct("<cII")  # kind, length, CRC-32
_HEADER, _NOTE, _SAMPLES = b"H", b"N", b"S"
_SYNC_INTERVAL_S = 0.5
_NOTES: TypeAdapter[Note] = TypeAdapter(Note)

_Kind = TypeVar("_Kind", bound=BaseModel)


class JournalWriter:
    """Appends to a new journal. Use it from one thread at a time."""

    def __init__(self, path: Path, header: Header) -> None:
        self._row = _sample_row(len(header.stream.ch_names))
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("xb")
        self._file.write(_MAGIC)
        self._append(_HEADER, header.model_dump_json().encode())
        self._synced_s = -np.inf
        self.flush()

    def write_samples(self, chunk: Chunk) -> None:
        """Write a chunk, even an empty one, so that a journal in use is seen to grow."""
        rows = np.empty(chunk.index.size, self._row)
        rows["index"], rows["arrival_s"] = chunk.index, chunk.arrival_s
        rows["marker"], rows["triggers"], rows["flags"] = chunk.markers, chunk.triggers, chunk.flags
        rows["microvolts"] = chunk.volts.T * 1e6
        self._append(_SAMPLES, rows.tobytes())

    def write_note(self, note: BaseModel) -> None:
        self._append(_NOTE, note.model_dump_json().encode())

    def flush(self) -> None:
        """Make what was written survive a crash at once, and a power cut within a second."""
        self._file.flush()
        if time.monotonic() - self._synced_s >= _SYNC_INTERVAL_S:
            sync(self._file)
            self._synced_s = time.monotonic()

    def close(self) -> None:
        with self._file:
            self._synced_s = -np.inf
            self.flush()

    def _append(self, kind: bytes, body: bytes) -> None:
        self._file.write(_FRAME.pack(kind, len(body), zlib.crc32(kind + body)) + body)


class Journal:
    """Reads a journal a chunk at a time. It skips damaged records, and stops at a cut-off one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.unread_bytes = 0
        self.header = self._read_header()
        records = self._records()
        self._notes = [_NOTES.validate_json(body) for kind, body in records if kind == _NOTE]

    def chunks(self) -> Iterator[Chunk]:
        row = _sample_row(len(self.header.stream.ch_names))
        for kind, body in self._records():
            if kind == _SAMPLES and body:
                rows = np.frombuffer(body, row)
                yield Chunk.of(
                    rows["microvolts"].T.astype(np.float64) / 1e6,
                    rows["index"],
                    rows["arrival_s"],
                    markers=rows["marker"],
                    triggers=rows["triggers"],
                    flags=rows["flags"],
                )

    def notes_of(self, kind: type[_Kind]) -> list[_Kind]:
        return [note for note in self._notes if isinstance(note, kind)]

    def _read_header(self) -> Header:
        kind, body = next(self._records(), (b"", b""))
        if kind != _HEADER:
            raise RigError(f"{self.path} is no journal, or ends before any EEG. Move it away.")
        if (version := json.loads(body)["format"]) > JOURNAL_FORMAT:
            raise RigError(f"{self.path} is in journal format {version}. Upgrade eegrig.")
        return Header.model_validate_json(body)

    def _records(self) -> Iterator[tuple[bytes, bytes]]:
        with self.path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                return
            left, damaged = os.fstat(file.fileno()).st_size - len(_MAGIC), 0
            while left >= _FRAME.size:
                kind, length, checksum = _FRAME.unpack(file.read(_FRAME.size))
                if length > left - _FRAME.size:
                    break
                left -= _FRAME.size + length
                if zlib.crc32(kind + (body := file.read(length))) == checksum:
                    yield kind, body
                else:
                    damaged += _FRAME.size + length
            self.unread_bytes = left + damaged


def _sample_row(n_channels: int) -> np.dtype[np.void]:
    counts = [("marker", "<u4"), ("triggers", "<u2"), ("flags", "<u2")]
    return np.dtype(
        [("index", "<i8"), ("arrival_s", "<f8"), *counts, ("microvolts", "<f4", (n_channels,))]
    )
