"""A fitted matcher as JSON and plain arrays. Reading one makes only the classes listed here."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from importlib import import_module
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Raise it if a class below changes what it keeps. Older galleries are then fitted at each use.
LAYOUT = 1
KINDS = ("float64", "float32", "int64")  # all arrays of one kind stand end to end in one

_MODULES = {
    "matchers.covariances.cosines": ("ByFeatures", "InSpan"),
    "matchers.covariances.matcher": ("CovarianceMatcher",),
    "matchers.covariances.rows": ("Rows",),
    "matchers.grid_svm": ("GridSvm",),
    "matchers.linear": ("OpenSetLda",),
    "matchers.networks": ("NetworkPerPerson", "Networks"),
    "matchers.pairwise": ("PairwiseSvms",),
    "matchers.scalograms": ("ScalogramDistance", "ScalogramModels"),
    "matchers.standardised": ("Standardised",),
    "matchers.templates": ("NearestTemplate", "ResponseCosine"),
    "matchers.voting": ("VotingSvms",),
    "matchers.whitening": ("Whitening",),
    "verifiers.published.correlation_svm": ("AmongTwenty",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

Array = NDArray[Any]


def take_apart(matcher: object, features: Array) -> tuple[Any, Mapping[str, Sequence[Array]]]:
    """Its outline, and its arrays by kind. The enrolment's `features` are not stored again."""
    arrays, sizes = defaultdict[str, list[Array]](list), defaultdict[str, int](int)

    def outline(value: Any) -> Any:
        match value:
            case np.ndarray() if value is features:
                return {"features": None}
            case np.ndarray() if value.dtype.kind == "U":
                return {"text": value.tolist()}
            case np.ndarray() if (kind := value.dtype.name) in KINDS:
                arrays[kind].append(value)
                sizes[kind] += value.size
                return {"array": [kind, sizes[kind] - value.size, value.shape]}
            case np.generic():
                return value.item()
            case None | int() | float() | str():
                return value
            case list():
                return [outline(item) for item in value]
            case tuple():
                return {"tuple": outline(list(value))}
            case dict():
                return {"pairs": [outline(list(pair)) for pair in value.items()]}
        if (name := type(value).__name__) not in _HOMES:
            raise TypeError(f"A gallery cannot hold a {name}. List it in {__name__}.")
        return {name: {key: outline(item) for key, item in vars(value).items()}}

    return outline(matcher), arrays


def put_together(outline: Any, arrays: Mapping[str, Array], features: Array) -> Any:
    def built(part: Any) -> Any:
        if not isinstance(part, dict):
            return [built(item) for item in part] if isinstance(part, list) else part
        [(name, content)] = part.items()
        match name:
            case "features":
                return features
            case "text":
                return np.array(content, dtype=str)
            case "array":
                kind, first, shape = content
                return arrays[kind][first : first + prod(shape)].reshape(shape)
            case "tuple":
                return tuple(built(content))
            case "pairs":
                return dict(built(content))
        made = object.__new__(getattr(import_module(f"..{_HOMES[name]}", __package__), name))
        vars(made).update({key: built(item) for key, item in content.items()})
        return made

    return built(outline)
