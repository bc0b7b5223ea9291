"""Markers that a script saved as words or as lists of onsets, and not as a signal of numbers."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from analysis.computing.arrays import Floats
from analysis.importing.decoding.channels import listing
from analysis.importing.decoding.companions import role_of
from analysis.importing.decoding.triggers import code_name
from analysis.importing.formats.arrays.finding import field_of, key_of
from analysis.importing.formats.arrays.variables import Variables
from analysis.importing.request import Request
from analysis.importing.source import Source
from analysis.signals.events import Event

_MARKERS = re.compile(
    r"(?<!ur)event|mark|mrk|trig|stim|onset|annot|cue|(?<!\.)latenc|(^|\.)(trials?|y|t)$", re.I
)
# These toolboxes count samples from 1: EEGLAB, FieldTrip, BioSig, BBCI and the BNCI data sets.
_CONVENTIONS = re.compile(r"(.*\.)?(event\.(latency|sample|pos)|mrk\.pos|trial)", re.I)
# What may name each onset, the likeliest first.
_NAMES = (
    r"yclass|values?",
    r"y|types?|typ",
    r"(event|marker|stim|trigger)?(code|label|class|name|id|type|value)s?|(event|marker|trigger)s?",
)
_SAID_UNITS = {
    "samples": r"(sample|samples|idx|index|indices)$",
    "milliseconds": r"([\W_]ms|msec|milliseconds)$",
    "seconds": r"([\W_]s|secs?|seconds)$",
}


def listed_markers(request: Request, others: Variables, source: Source) -> list[Event]:
    """The events in these variables. Their onsets count the stored samples."""
    marks: list[tuple[float, str]] = []
    unread, used = [], set()
    for name, value in others.items():
        is_named = request.names_markers(name) or request.names_markers(field_of(name))
        if not (is_named or _MARKERS.search(name)) or "chanlocs" in name:
            continue
        if source.n_stored in np.shape(value):
            marks += _changes(value) if isinstance(value, list) else []
        elif found := _from_list(request, others, name, source, is_named):
            marks += found
            # The other fields of a structure of events say no more about when they happened.
            parent = name.rpartition(".")[0]
            is_of_events = bool(_MARKERS.search(parent))
            used |= {one for one in others if is_of_events and one.startswith(f"{parent}.")}
            used.add(_naming(others, name, len(found), source) or name)
        elif is_named or np.size(value) > 1 or re.search(r"onset|(event|marker)s?\.", name, re.I):
            unread.append(name)
    if unread := [name for name in unread if name not in used]:
        request.note(
            f"{listing(unread, 4)} may list markers, but gave no events, as the file does not "
            "say how they count. Name a list of onsets with --markers, or save a variable called "
            "marker with a code for each sample."
        )
    return [Event(at / source.sfreq, 0.0, name) for at, name in marks]


def _changes(words: Sequence[str]) -> Iterator[tuple[float, str]]:
    pairs = enumerate(zip(["", *words], words, strict=False))
    return ((at, word) for at, (last, word) in pairs if word not in ("", last))


def _from_list(
    request: Request, others: Variables, name: str, source: Source, is_named: bool
) -> list[tuple[float, str]]:
    """Each marker's sample and name. There are none if it takes a guess that nobody asked for."""
    value, is_matlab = others[name], request.path.suffix.lower() == ".mat"
    if isinstance(value, list) or value.ndim > 2:
        return []
    rows = np.atleast_2d(value)
    if not is_matlab and (value.ndim == 2 or key_of(name) == "events") and _is_from_mne(rows):
        request.note(f"{name} was read as MNE's events, with samples counted from 0.")
        return [(at, str(code)) for at, _, code in rows.tolist()]
    onsets, names = np.atleast_1d(value).astype(np.float64), None
    if value.ndim == 2:
        if not is_named or min(value.shape) > 3:
            return []
        onsets, *_, names = onsets.T if value.shape[1] <= 3 else onsets
    elif naming := _naming(others, name, onsets.size, source):
        names = others[naming]
    is_conventional = bool(_CONVENTIONS.fullmatch(name)) and (is_matlab or "latency" in name)
    if key_of(name) != "latency":  # only EEGLAB's may lie between samples
        is_conventional &= not (onsets % 1).any() and onsets.min() >= 1
    if key_of(name) == "trial":  # it may as well number the trials
        is_conventional &= names is not None and onsets.size > 1 and np.diff(onsets).min() > 1
    samples = onsets - 1
    if not is_conventional:
        is_codes = np.unique(onsets).size <= onsets.size / 2 or not np.isfinite(onsets).all()
        if is_codes or not (counted := _counted(request, others, name, onsets, source, is_named)):
            return []
        samples, how = counted
        request.note(f"{name} was read as onsets in {how}.")
    parent = name.rpartition(".")[0]
    plain = field_of(parent if _MARKERS.search(parent) else name)
    # FieldTrip gives every event a type, but only some a value.
    types = others.get(f"{parent}.type")
    spare = types if isinstance(types, list) and len(types) == onsets.size else [""] * onsets.size
    found = zip(samples.tolist(), _texts(names, onsets.size), spare, strict=True)
    return [(at, text or kind or plain) for at, text, kind in found]


def _counted(
    request: Request, others: Variables, name: str, onsets: Floats, source: Source, is_named: bool
) -> tuple[Floats, str] | None:
    """The onsets as samples, and how they were taken to count."""
    for label, times in others.items():
        is_clock = np.shape(times) == (source.n_stored,) and role_of(field_of(label)) == "time"
        if not is_clock or isinstance(times, list):
            continue
        # On a clock that began long before the recording, no other count could fall within it.
        is_late = times[0] > max(source.n_stored, times[-1] - times[0])
        is_timed = "time" in key_of(name) and (is_named or times[0] > times[-1] - times[0])
        is_end = not is_named and re.search("off|end|stop", key_of(name))
        if (is_late or is_timed) and not is_end and times[0] <= np.median(onsets) <= times[-1]:
            within = np.clip(onsets, times[0], times[-1])
            beyond = (onsets - within) * (times.size - 1) / (times[-1] - times[0])
            at = np.interp(within, np.maximum.accumulate(times), np.arange(times.size)) + beyond
            return at, f"the time of {label}"
    if name.endswith("mrk.time") and f"{name[:-4]}className" in others:
        return onsets * source.sfreq / 1000 - 1, "milliseconds, as the BBCI toolbox counts them"
    if not is_named:
        return None
    fits_seconds = onsets.max() <= source.n_stored / source.sfreq
    fits_samples = onsets.max() <= source.n_stored and not (onsets % 1).any()
    said = (unit for unit, ending in _SAID_UNITS.items() if re.search(ending, name, re.I))
    unit = next(said, "seconds" if fits_seconds else "samples" if fits_samples else "milliseconds")
    doubt = ". If they are not, end its name in _s, _ms or _samples"
    if unit != "samples":
        return onsets * source.sfreq / (1 if unit == "seconds" else 1000), unit + doubt
    first = int(request.path.suffix.lower() == ".mat" and onsets.min() > 0)
    return onsets - first, f"samples from {first}{doubt}"


def _naming(others: Variables, name: str, count: int, source: Source) -> str | None:
    """The variable beside a list of onsets that has a name or code for each."""
    channels = set(source.channels.labels)
    fitting = [
        other
        for other, value in others.items()
        if other != name and other.rpartition(".")[0] == name.rpartition(".")[0]
        if (np.shape(value) or (1,))[-1] == count and np.ndim(value) <= 2
        if not isinstance(value, list) or (any(value) and not channels <= set(value))
    ]
    patterns = ("type",) if key_of(name) == "latency" and "event." in name else _NAMES
    found = (one for pattern in patterns for one in fitting if re.fullmatch(pattern, key_of(one)))
    return next(found, None)


def _texts(names: Any, count: int) -> list[str]:
    """The markers' names, which are empty where they have none."""
    if names is None or isinstance(names, list):
        return names or [""] * count
    codes = np.atleast_1d(names).astype(np.float64)
    if codes.ndim == 2:  # a row for each class, with 1 for its markers
        codes = np.where(codes.sum(axis=0) == 1, codes.argmax(axis=0) + 1, np.nan)
    return [code_name(code) if np.isfinite(code) else "" for code in codes.tolist()]


def _is_from_mne(rows: Any) -> bool:
    """Whether each row has a sample, the code before it or zero, and its own code."""
    if rows.dtype.kind not in "iu" or rows.shape[1] != 3:
        return False
    return bool(((rows[:, 1] == 0) | (rows[:, 1] == np.append(0, rows[:-1, 2]))).all())
