"""Loading the variables of a .mat, .npz or .npy file, without running anything in it."""

import zipfile
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
from pymatreader import read_mat
from scipy.io.matlab import matfile_version

from analysis.errors import StudyError
from analysis.importing.decoding.triggers import code_name
from analysis.importing.formats.matlab import unpacked_bytes
from analysis.importing.request import Request

MAX_VARIABLES = 100_000

# Each is an array of numbers without axes of length one, or a list of texts.
Variables = dict[str, Any]


def load_variables(request: Request) -> Variables:
    """The file's variables. A structure's field is named like "run.eeg", a cell like "runs.2"."""
    load = _from_matlab if request.path.suffix.lower() == ".mat" else _from_numpy
    variables: Variables = {}
    for name, value in load(request).items():
        for path, leaf in () if name.startswith(("__", "#")) else _leaves(name, value):
            variables[path] = leaf
            if len(variables) > MAX_VARIABLES:
                raise StudyError(
                    f"{request.path} has over {MAX_VARIABLES:,} variables and fields, the limit. "
                    "Save the EEG, its rate and its labels alone."
                )
    return variables


def _from_matlab(request: Request) -> Any:
    path = request.path
    if h5py.is_hdf5(path):
        sizes: list[int] = []
        with h5py.File(path) as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        request.check_loadable(sum(sizes))
    else:
        with path.open("rb") as file:
            if file.read(1) == b"#":
                raise request.unreadable(
                    "it is Octave's text, where save -v7 would give MATLAB's format"
                )
        is_level_5 = matfile_version(path)[0] == 1
        request.check_loadable(unpacked_bytes(request) if is_level_5 else path.stat().st_size)
    return read_mat(path, ignore_fields=["previous", "#refs#"])


def _from_numpy(request: Request) -> dict[str, Any]:
    is_archive = zipfile.is_zipfile(request.path)
    if is_archive:
        with zipfile.ZipFile(request.path) as archive:
            request.check_loadable(sum(entry.file_size for entry in archive.infolist()))
    else:
        request.check_loadable(request.path.stat().st_size)
    arrays, pickled = {}, []
    with request.path.open("rb") as file:
        opened = np.load(file, allow_pickle=False) if is_archive else None
        for name in ["data"] if opened is None else opened.files:
            try:
                arrays[name] = np.load(file, allow_pickle=False) if opened is None else opened[name]
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                pickled.append(name[:40])
    refusal = "Python objects, which are never loaded as they can run code. Save plain arrays"
    if pickled and not any(np.size(array) > 1 for array in arrays.values()):
        raise StudyError(f"{request.path} holds {refusal}.")
    for name in pickled:
        request.note(f"{name} was left out: it holds {refusal}, as with .astype(str).")
    return arrays


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    elif isinstance(value, np.ndarray) and value.dtype.kind in "OSU":
        value = (value.astype(str) if value.dtype.kind == "S" else value).ravel().tolist()
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _leaves(f"{name}.{field}", inner)
    elif isinstance(value, str):
        yield name, [value.strip()]
    elif not isinstance(value, list | tuple):
        if (numbers := np.squeeze(value)).dtype.kind in "biuf" and numbers.size:
            yield name, numbers
    elif all(isinstance(one, int | float | np.number) for one in value):
        yield from _leaves(name, np.array(value))
    elif None not in map(_text, value):
        yield name, [*map(_text, value)]
    else:
        for number, inner in enumerate(value, 1):
            yield from _leaves(f"{name}.{number}", inner)


def _text(cell: Any) -> str | None:
    """A cell of text, one number or nothing as a text. None for anything larger."""
    while isinstance(cell, list | np.ndarray) and np.iterable(cell) and len(cell) <= 1:
        cell = cell[0] if len(cell) else ""
    if isinstance(cell, int | float | np.number):
        return code_name(float(cell))
    return cell.strip() if isinstance(cell, str) else None
