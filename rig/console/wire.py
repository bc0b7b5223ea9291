"""The messages between the rig's process and the server's: JSON, with samples as plain numbers."""

import json
import struct
from collections.abc import Iterator
from dataclasses import fields
from typing import IO, Any, NamedTuple

import numpy as np

from drivers.amplifiers.interface import Chunk

_LENGTHS = struct.Struct("<II")
_COLUMNS = [field.name for field in fields(Chunk) if field.name != "volts"]


class Message(NamedTuple):
    topic: str
    body: Any
    payload: bytes = b""


def encode(message: Message) -> bytes:
    text = json.dumps([message.topic, message.body], default=str).encode()
    return _LENGTHS.pack(len(text), len(message.payload)) + text + message.payload


def read_messages(pipe: IO[bytes]) -> Iterator[Message]:
    """Until the other process closes the pipe, or dies."""
    while len(head := pipe.read(_LENGTHS.size)) == _LENGTHS.size:
        n_text, n_payload = _LENGTHS.unpack(head)
        if len(data := pipe.read(n_text + n_payload)) < n_text + n_payload:
            return
        topic, body = json.loads(data[:n_text])
        yield Message(topic, body, data[n_text:])


def pack_chunk(chunk: Chunk) -> bytes:
    return np.vstack([*(getattr(chunk, name) for name in _COLUMNS), chunk.volts]).tobytes()


def unpack_chunk(payload: bytes, n_channels: int) -> Chunk:
    rows = np.frombuffer(payload).reshape(len(_COLUMNS) + n_channels, -1)
    columns = dict(zip(_COLUMNS, rows, strict=False))
    return Chunk.of(
        rows[len(_COLUMNS) :],
        columns.pop("index").astype(np.int64),
        columns.pop("arrival_s"),
        **columns,
    )
