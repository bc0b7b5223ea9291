"""Reading a MATLAB file while its large matrix stays on disk. Libraries would load it whole."""

import struct
import zlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
from pymatreader import read_mat

from analysis.errors import StudyError
from analysis.importing.request import Request
from analysis.importing.source import Read, read_frames

MAX_FIELD_BYTES = 2**28

_MAX_VARIABLE_BYTES = 2**32 + 8  # its size has 32 bits
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _CHAR = 2, 4  # classes of a matrix
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TAG = struct.Struct("<II")
_PART_BYTES = 2**16


@dataclass(frozen=True)
class Matrix:
    shape: tuple[int, ...]
    reader: Callable[[list[int]], Read]  # makes a reader for the given rows


@dataclass(frozen=True)
class _Element:
    kind: int
    start: int  # of its content
    size: int
    end: int  # with its padding


def read_fields(request: Request, parent: str, names: Collection[str], large: str) -> Any:
    """The fields of the structure `parent`, or else the variables of those names.

    `large` comes as a `Matrix`, unless it is text.
    """
    if h5py.is_hdf5(request.path):
        return _from_hdf5(request.path, parent, names, large)
    with request.path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if not header.endswith(b"IM"):
        raise StudyError(
            f"{request.path} is not in a format of MATLAB 5 or later. Save it again in EEGLAB."
        )
    fields: dict[str, Any] = {}
    for path, name, element in _fields(request, parent):
        if name != large and name not in names:
            continue
        with path.open("rb") as file:
            if len(parts := _parts(file, element, 4)) < 4:
                continue  # it is empty
            flags, shape, title, content = parts
            if name == large and _bytes(file, flags)[0] != _CHAR:
                fields[name] = _matrix(path, _integers(file, shape), content)
                continue
            if element.size > MAX_FIELD_BYTES:
                raise request.damaged(f"its field {name} is over the limit of 256 MiB")
            # A file of its own, in which the field is a variable called x.
            body = b"".join(_packed(one.kind, _bytes(file, one)) for one in (flags, shape))
            file.seek(title.end)
            body += _packed(1, b"x") + file.read(element.start + element.size - title.end)
        (alone := request.scratch / "field.mat").write_bytes(header + _packed(_MATRIX, body))
        fields[name] = read_mat(alone)["x"]
    return fields


def unpacked_bytes(request: Request) -> int:
    """The room that the variables of a file before version 7.3 declare."""
    total, at, size = 0, _HEADER_BYTES, request.path.stat().st_size
    with request.path.open("rb") as file:
        while at + _TAG.size <= size:
            element = _element(file, at)
            at, total = element.start + element.size, total + element.size
            if element.kind == _COMPRESSED:
                tag = zlib.decompressobj().decompress(_bytes(file, element), _TAG.size)
                total += _TAG.unpack(tag)[1] - element.size
    if at > size:
        raise request.damaged("it is cut short")
    return total


def _from_hdf5(path: Path, parent: str, names: Collection[str], large: str) -> Any:
    with h5py.File(path) as file:
        nested = parent in file
        group = file[parent] if nested else file
        is_text = group[large].attrs.get("MATLAB_class") in (b"char", "char")
        wanted = {*names, large} if is_text else {*names}
        unwanted = [name for name in group if name not in wanted]
        shape, place = group[large].shape[::-1], group[large].name
    if nested:
        fields = read_mat(path, [parent], ignore_fields=[*unwanted, "#refs#"])[parent]
    else:
        fields = read_mat(path, list(wanted))

    def reader(rows: list[int]) -> Read:
        def read(start: int, stop: int) -> Any:
            with h5py.File(path) as file:
                return file[place][start:stop].T[rows].astype(np.float64)

        return read

    return fields if is_text else fields | {large: Matrix(shape, reader)}


def _fields(request: Request, parent: str) -> Iterator[tuple[Path, str, _Element]]:
    for path, variable in _variables(request):
        with path.open("rb") as file:
            flags, _, name = _parts(file, variable, 3)
            title = _bytes(file, name).decode("latin-1")
            found = [(title, variable)]
            if title == parent and _bytes(file, flags)[0] == _STRUCT:
                *_, width, listed = _parts(file, variable, 5)
                names = np.frombuffer(_bytes(file, listed), f"S{_integers(file, width)[0]}")
                titles = [one.split(b"\0")[0].decode("latin-1") for one in names]
                found = list(zip(titles, _parts(file, variable, 5 + len(names))[5:], strict=True))
        yield from ((path, title, element) for title, element in found)


def _variables(request: Request) -> Iterator[tuple[Path, _Element]]:
    """Yield each variable, with the path of a file that holds it uncompressed."""
    size, at = request.path.stat().st_size, _HEADER_BYTES
    with request.path.open("rb") as file:
        while at + _TAG.size <= size:
            element = _element(file, at)
            if (at := element.start + element.size) > size:
                raise request.damaged("it is cut short, and its description is incomplete")
            if element.kind == _MATRIX:
                yield request.path, element
            elif element.kind == _COMPRESSED:
                with (path := request.scratch / f"variable{at}").open("w+b") as unpacked:
                    _unpack(file, element, unpacked)
                    element = _element(unpacked, 0)
                yield path, element
            else:
                raise request.damaged("it holds something other than MATLAB variables")


def _unpack(file: BinaryIO, element: _Element, target: BinaryIO) -> None:
    file.seek(element.start)
    inflater = zlib.decompressobj()
    while not inflater.eof:
        packed = inflater.unconsumed_tail or file.read(min(_PART_BYTES, element.size))
        n_written = target.write(inflater.decompress(packed, _PART_BYTES))
        if not (n_written or packed) or target.tell() > _MAX_VARIABLE_BYTES:
            raise ValueError("A packed variable does not end.")


def _matrix(path: Path, shape: tuple[int, ...], values: _Element) -> Matrix:
    dtype = f"<{_DTYPES[values.kind]}"
    if np.prod(shape) * np.dtype(dtype).itemsize != values.size:
        raise ValueError("A matrix does not have the size that it declares.")
    return Matrix(shape, lambda rows: read_frames(path, dtype, shape[0], rows, values.start))


def _element(file: BinaryIO, at: int) -> _Element:
    file.seek(at)
    kind, size = _TAG.unpack(file.read(_TAG.size))
    if kind >> 16:  # up to four bytes share the tag's room
        return _Element(kind & 0xFFFF, at + 4, kind >> 16, at + _TAG.size)
    return _Element(kind, at + _TAG.size, size, at + _TAG.size + size + -size % 8)


def _parts(file: BinaryIO, matrix: _Element, most: int) -> list[_Element]:
    """The first `most` parts of a matrix: its flags, shape and name, and then its content."""
    parts: list[_Element] = []
    at = matrix.start
    while at < matrix.start + matrix.size and len(parts) < most:
        parts.append(_element(file, at))
        at = parts[-1].end
    return parts


def _bytes(file: BinaryIO, element: _Element) -> bytes:
    file.seek(element.start)
    return file.read(min(element.size, _PART_BYTES))


def _integers(file: BinaryIO, element: _Element) -> tuple[int, ...]:
    return tuple(np.frombuffer(_bytes(file, element), "<i4").tolist())


def _packed(kind: int, content: bytes) -> bytes:
    return _TAG.pack(kind, len(content)) + content + bytes(-len(content) % 8)
