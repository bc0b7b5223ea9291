"""Which variable holds the EEG, and which others describe it."""

import re
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np

from analysis.errors import StudyError
from analysis.importing.decoding.channels import eeg_channels, listing
from analysis.importing.decoding.companions import role_of
from analysis.importing.formats.arrays.variables import Variables
from analysis.importing.request import Request

_USUAL = re.compile(r"(raw)?(eeg)?(raw)?(data|signals?|samples)?|x|cnt|trial")
_FEWEST_SAMPLES = 32


@dataclass(frozen=True)
class Found:
    signals: Any  # (n_signals, n_samples)
    labels: list[str]  # empty unless each signal is a variable of its own
    others: Variables  # nearest first
    parent: str  # the structure that holds the signals, if one does


def field_of(name: str) -> str:
    """The last word in a name like "runs.2.Fs"."""
    return next((part for part in reversed(name.split(".")) if not part.isdecimal()), name)


def key_of(name: str) -> str:
    return re.sub("[^a-z0-9]", "", field_of(name).lower())


def find_samples(request: Request, variables: Variables) -> Found:
    arrays = {
        name: value
        for name, value in variables.items()
        if not isinstance(value, list) and max(value.shape, default=0) >= _FEWEST_SAMPLES
        if value.ndim > 1 or role_of(field_of(name)) is None or key_of(name) == "trial"
    }
    if not arrays:
        raise StudyError(
            f"{request.path} has no array of samples among {listing([*variables]) or 'nothing'}. "
            "Save the EEG as a plain matrix: MATLAB's tables and objects cannot be read."
        )
    largest = max(value.size for value in arrays.values())
    vectors = {field_of(name): name for name, value in arrays.items() if value.ndim == 1}
    electrodes = [vectors[label] for label in eeg_channels([*vectors])]
    sizes = [arrays[name].size for name in electrodes]
    is_one_set = len(set(sizes)) == 1 and sum(field_of(n) in vectors for n in arrays) == len(
        vectors
    )
    if is_one_set and sum(sizes) >= largest and request.hints.stream is None:
        others = {name: value for name, value in variables.items() if name not in electrodes}
        signals = np.array([arrays[name] for name in electrodes])
        return Found(
            signals, [*map(field_of, electrodes)], others, electrodes[0].rpartition(".")[0]
        )

    large = [name for name, value in arrays.items() if value.size > largest / 10]
    large = [name for name in large if role_of(field_of(name)) != "marker"] or large
    lengths = {max(arrays[name].shape) for name in large if arrays[name].ndim > 1}
    large = [name for name in large if arrays[name].ndim > 1 or arrays[name].size not in lengths]
    name = _choose(request, arrays, large)
    rivals = [other for other in large if other != name]
    if rivals:
        request.note(f"{name} was taken for the EEG, not {listing(rivals, 4)}. See --stream.")
    related = [
        other
        for other in variables
        if other not in (name, *rivals) and not _is_of_another_run(other, name)
        if all(_kinship(other, rival) <= _kinship(other, name) for rival in rivals)
    ]
    related.sort(key=lambda other: -_kinship(other, name))
    signals = np.atleast_2d(arrays[name])
    signals = signals.T if signals.shape[0] > signals.shape[1] else signals
    return Found(
        signals, [], {other: variables[other] for other in related}, name.rpartition(".")[0]
    )


def _choose(request: Request, arrays: Variables, large: list[str]) -> str:
    if (wanted := request.hints.stream) is not None:
        chosen = [name for name in arrays if name.lower() == wanted.lower()]
        chosen = chosen or [name for name in arrays if field_of(name).lower() == wanted.lower()]
    else:
        chosen = [name for name in large if _USUAL.fullmatch(key_of(name))] or large
    keys = {key_of(name) for name in chosen}
    if chosen and (all(arrays[n].ndim > 2 for n in chosen) or (chosen[1:] and keys == {"trial"})):
        raise StudyError(f"{request.path} holds epochs. Give the continuous recording.")
    if len(chosen) == 1:
        return chosen[0]
    offered = [f"{name} ({' x '.join(map(str, arrays[name].shape))})" for name in chosen or large]
    problem = f"{len(chosen)} arrays that may be the EEG" if chosen else f"no array {wanted!r}"
    raise StudyError(f"{request.path} has {problem}. Name one with --stream: {listing(offered)}.")


def _is_of_another_run(other: str, eeg: str) -> bool:
    """Whether it lies in another cell than the EEG, unless those cells are one run's markers."""
    cells = re.split(r"\.[0-9]+(?:\.|$)", other)[0]
    if not _indices(eeg) and role_of(field_of(cells)) == "marker":
        return False
    return not set(_indices(other)) <= set(_indices(eeg))


def _indices(name: str) -> list[str]:
    return [part for part in name.split(".") if part.isdecimal()]


def _kinship(one: str, other: str) -> int:
    """How many structures hold both."""
    pairs = zip(one.split("."), other.split("."), strict=False)
    return len([*takewhile(lambda pair: pair[0] == pair[1], pairs)])
