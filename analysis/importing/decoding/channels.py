"""Telling EEG from the counters, clocks and quality signals that are stored beside it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import mne

from analysis.errors import StudyError
from analysis.importing.request import Request
from analysis.importing.units import volts_per

SKIP = "-"  # in --channels, for a signal that is to be left out
EEG, TRIGGER = "eeg", "stim"  # kinds of signal, as MNE names them

_MORE_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8", "cb1": "CB1", "cb2": "CB2"}
_REFERENCES = {"a1", "a2", "m1", "m2", "a12", "a1a2", "ref", "le", "avg", "av", "ar", "car"}
_TYPE_PREFIX = re.compile(r"eeg[\s._:-]*|raw[\s._]", re.IGNORECASE)
_TYPE_SUFFIX = re.compile(r"[\s._:(\[-]+(eeg|raw|value|signal|amplitude|voltage|data)[)\]]?$")
_NUMBER = r"(ch(an(nel)?)?[\s._-]*)?[0-9]{1,4}"
_EQUIDISTANT = r"[0-9]{1,2}(Z|[LR][A-E]?)"  # ANT Neuro's number and side
# BioSemi's A1 to H32 (1-A1 in a daisy chain), EGI's E1 to E256, "EEG 001", "Ch 1", "1" and "LL1".
_NUMBERED = re.compile(
    rf"({_TYPE_PREFIX.pattern})?"
    rf"(([1-4]-)?([A-H]|Z|[LR][LRA-E]?)[0-9]{{1,3}}|{_NUMBER}|{_EQUIDISTANT})",
    re.IGNORECASE,
)
_NUMBERED_EEG = re.compile(rf"eeg[\s._:-]*{_NUMBER}|{_EQUIDISTANT}", re.IGNORECASE)
_SMALLEST_NUMBERED_CAP = 16
_MOTION = re.compile(r"mot\.|(acc|gyro|mag).{0,6}[xyz]$|q[0-3]$|.*_mems?$", re.IGNORECASE)
_NOT_EEG = re.compile(
    r"e[ckmo]g|aux|exg|gsr|eda|ppg|resp|temp|trig|status|mark|event|stim|time|count|index|sample"
    r"|batt|interp|qual|imped|pow|delta|theta|alpha|beta|gamma|accel|gyro|mastoid|photo|label"
    r"|attention|meditation|gaze|pupil|audio|contact|headband|buffer|sync|^(pm|mc|fe)\."
    r"|(?<![a-z])([ce]q|ref|cms|drl|gnd|ear|sti|hsi)(?![a-z])|^[am][12]$",
    re.IGNORECASE,
)
_OTHER_TYPES = re.compile(
    r"misc|acc|mocap|position|orient|eye|nirs|video|imu|mouse|key|control", re.IGNORECASE
)
_TRIGGER_LABEL = re.compile(r"trig|sti|mark|event|status", re.IGNORECASE)
_LONGEST_NAME = 40


@dataclass(frozen=True)
class Choice:
    """Which of a file's signals are EEG, and what they are called."""

    rows: list[int]
    labels: tuple[str, ...]  # in the file
    names: tuple[str, ...]  # in the study
    left_out: tuple[str, ...]


def electrode_name(label: str) -> str | None:
    """The 10-05 name in a label like "Fc5." or "EEG T3-REF". A bipolar pair keeps both names."""
    site, _, against = _bare(label).replace(":", "-").partition("-")
    name, other = (_electrodes().get(part.strip(" .")) for part in (site, against))
    if not against or against.strip(" .") in _REFERENCES:
        return name
    return f"{name}-{other}" if name and other else None


def eeg_channels(labels: Sequence[str]) -> dict[str, str]:
    """The labels that are EEG, each with its name in the study."""
    named = {label: name for label in labels if (name := electrode_name(label))}
    plain = {name for label, name in named.items() if not _TYPE_SUFFIX.search(label.lower())}
    for label in [label for label in named if _TYPE_SUFFIX.search(label.lower())]:
        if named[label] in plain:  # as "O1 raw" beside "O1"
            del named[label]
    numbered = {label: label.strip() for label in labels if _NUMBERED.fullmatch(label.strip())}
    declared = {label: name for label, name in numbered.items() if _NUMBERED_EEG.fullmatch(name)}
    unplaced = [label for label in numbered if label not in named | declared]
    beyond_ears = [label for label in unplaced if _bare(label) not in _REFERENCES]
    found = named | declared
    if len(unplaced) >= max(_SMALLEST_NUMBERED_CAP, len(named)) or (beyond_ears and not found):
        # On a numbered cap C3 and F4 are numbers too, and a lone Cz is the reference.
        found = (named if len(named.keys() - numbered.keys()) > 1 else {}) | numbered
    return {label: found[label] for label in labels if label in found}


def is_other_signal(label: str) -> bool:
    """Whether the label names something other than EEG, such as ECG or a counter."""
    return not electrode_name(label) and bool(_NOT_EEG.search(label) or _MOTION.match(label))


def choose_eeg(request: Request, labels: Sequence[str], kinds: Sequence[str] = ()) -> Choice:
    """Pick the EEG among a file's signals.

    A kind is EEG where the file's type, unit or numbers suggest that, and empty where nothing does.
    Programs call everything EEG by default, so a kind can rule a signal out, but names decide.
    """
    request.check_channel_count(len(labels))
    kinds = kinds or [""] * len(labels)
    if request.tables.channels:
        labels = _as_listed(request, labels)
        types = (request.tables.of_channel(label, "type").lower() for label in labels)
        kinds = [listed or EEG for listed in types]
    free = {row: label for row, label in enumerate(labels) if not request.names_markers(label)}
    names = _recognised({row: label for row, label in free.items() if kinds[row] in (EEG, "")})
    doubt = ""
    if not names:
        names, doubt = _presumed(free, kinds)
    if request.hints.channels is not None:
        names = _as_told(request, labels, names, request.hints.channels)
    elif names and doubt:
        request.note(doubt)
    return _choice(request, labels, names)


def choose_named(request: Request, given: Sequence[str]) -> Choice:
    """Pick the EEG in a table whose columns were all named with --channels."""
    names = {
        row: _name(name)
        for row, name in enumerate(given)
        if not is_other_signal(name) and not request.names_markers(name)
    }
    return _choice(request, given, {row: name for row, name in names.items() if name})


def kind_of_type(stated: str) -> str:
    """The kind of a channel whose type is free text."""
    if _TRIGGER_LABEL.match(stated):
        return TRIGGER
    is_other = is_other_signal(stated) or _OTHER_TYPES.search(stated)
    return "misc" if is_other and stated.lower() != "exg" else EEG


def kind_of_unit(unit: str) -> str:
    return EEG if volts_per(unit) else ""


def numbered_labels(request: Request, count: int) -> list[str]:
    """The labels Ch1, Ch2, ... for a file that does not name its electrodes."""
    request.check_channel_count(count)
    if request.hints.channels is None:
        request.note(
            f"its {count} electrodes have no names, and were numbered. Name them with --channels."
        )
    return [f"Ch{number}" for number in range(1, count + 1)]


def listing(names: Sequence[str], most: int = 20) -> str:
    shown = ("".join(filter(str.isprintable, name[:60])) for name in names[:most])
    return ", ".join(shown) + (f" and {len(names) - most} more" if len(names) > most else "")


def _recognised(labels: dict[int, str]) -> dict[int, str]:
    found = eeg_channels(list(labels.values()))
    return {row: found[label] for row, label in labels.items() if label in found}


def _presumed(labels: dict[int, str], kinds: Sequence[str]) -> tuple[dict[int, str], str]:
    """The likeliest EEG where labels and types do not tell, with a note on what was presumed."""
    free = {row: label for row, label in labels.items() if not is_other_signal(label)}
    likely = {row: label for row, label in free.items() if kinds[row] == EEG and _name(label)}
    if not likely:
        names = _recognised({row: label for row, label in free.items() if kinds[row] != TRIGGER})
        shown = listing([labels[row] for row in names], 4)
        return names, f"it calls no signal EEG, so {shown} were taken for EEG by their names."
    names = {row: site for row, label in likely.items() if (site := _site_within(label))}
    if not names or len(set(names.values())) < len(names):
        names = {row: _name(label) for row, label in likely.items()}
    if len({name.lower() for name in names.values()}) < len(names):
        names = {row: f"Ch{number}" for number, row in enumerate(names, 1)}
    shown = listing([labels[row] for row in names], 8)
    return (
        names,
        f"no label is an electrode's; {shown} were taken for EEG. If not, give --channels.",
    )


def _site_within(label: str) -> str | None:
    sites = [site for word in re.split(r"[\W_]+", label) if (site := electrode_name(word))]
    return sites[0] if len(sites) == 1 else None


def _as_listed(request: Request, labels: Sequence[str]) -> list[str]:
    """The labels as channels.tsv has them. BIDS lists them in the file's order."""
    listed = [row.get("name", "") for row in request.tables.channels]
    spellings = {_name(name).lower(): name for name in listed}
    matched = [
        label if label in listed else spellings.get(_name(label).lower()) for label in labels
    ]
    unlisted = [label for label, name in zip(labels, matched, strict=True) if name is None]
    absent = [name for name in listed if name not in matched]
    if absent and unlisted:
        in_order = (
            name == its
            or (name is None and (not _TRIGGER_LABEL.match(label) or is_other_signal(its)))
            for label, name, its in zip(labels, matched, listed, strict=False)
        )
        extra = labels[len(listed) :]
        if len(listed) <= len(labels) and all(in_order) and all(map(is_other_signal, extra)):
            request.note(f"{listing(unlisted, 4)} were named in the order of channels.tsv.")
            return [*listed, *extra]
        if not all(map(is_other_signal, unlisted)):
            raise StudyError(
                f"{request.path} and its channels.tsv disagree: only the file has "
                f"{listing(unlisted, 4)}, and only the table has {listing(absent, 4)}. "
                "List the file's channels in the table, in the file's order."
            )
    return [name or label for label, name in zip(labels, matched, strict=True)]


def _choice(request: Request, labels: Sequence[str], names: dict[int, str]) -> Choice:
    if not names:
        raise _no_eeg(request, labels)
    [(name, count)] = Counter(name.lower() for name in names.values()).most_common(1)
    if count > 1:
        twins = ", ".join(labels[row] for row in names if names[row].lower() == name)
        raise StudyError(
            f"{request.path} has {count} signals for one electrode ({twins}). "
            "List the signals to keep with --channels. If two share a label, the first is kept."
        )
    left_out = (label for row, label in enumerate(labels) if row not in names and label.strip(SKIP))
    return Choice(
        list(names), tuple(labels[row] for row in names), tuple(names.values()), tuple(left_out)
    )


def _as_told(
    request: Request, labels: Sequence[str], found: dict[int, str], wanted: Sequence[str]
) -> dict[int, str]:
    """Apply --channels, which either picks signals by label or names the unnamed ones in order."""
    split = [(name, "") if name in labels else name.partition("=")[::2] for name in wanted]
    rows = [_row_of(label, labels) for label, _ in split]
    if None not in rows:
        picked = {
            row: _name(new) for row, (_, new) in zip(rows, split, strict=True) if row is not None
        }
        unnamed = [row for row, new in picked.items() if not new and row not in found]
        if odd := [labels[row] for row in unnamed if is_other_signal(labels[row])]:
            request.note(f"--channels makes EEG of {listing(odd)}, whose label suggests otherwise.")
        return {row: picked[row] or found.get(row) or _name(labels[row]) for row in sorted(picked)}
    if set(wanted) <= set(found.values()):
        return {row: name for row, name in found.items() if name in wanted}
    nameless = list(found) if all(map(_NUMBERED.fullmatch, found.values())) else []
    if not nameless and set(rows) == {None} and not any(map(electrode_name, found.values())):
        free = [row for row, label in enumerate(labels) if label and not is_other_signal(label)]
        nameless = list(found) if len(found) == len(wanted) else free
    nameless = [] if any(new for _, new in split) else nameless
    if len(wanted) == len(nameless):
        renamed = listing([labels[row] for row in nameless], 4)
        request.note(f"{renamed} were named in the order of --channels.")
        pairs = zip(nameless, map(_name, wanted), strict=True)
        return {row: name for row, name in pairs if name and not is_other_signal(name)}
    in_order = f", or name all {len(nameless)} in order, with {SKIP} for any to leave out"
    raise StudyError(
        f"{request.path} has no signal {split[rows.index(None)][0][:60]!r}. "
        f"Choose among {listing([*filter(None, labels)])}{in_order if nameless else ''}. "
        "To rename a signal, write LABEL=NAME."
    )


def _bare(label: str) -> str:
    label = label.strip().strip("'")  # as MATLAB prints it
    prefix = _TYPE_PREFIX.match(label)
    return _TYPE_SUFFIX.sub("", label[prefix.end() if prefix else 0 :][:200].lower())


def _row_of(wanted: str, labels: Sequence[str]) -> int | None:
    for spelled in (str.strip, _name):
        spellings = [spelled(label).lower() for label in labels]
        if (spelling := spelled(wanted).lower()) and spelling in spellings:
            return spellings.index(spelling)
    return None


def _name(label: str) -> str:
    """A channel name that is valid in BIDS, and that no spreadsheet would run as a formula."""
    plain = " ".join(re.sub(r"[^\w .+:-]", " ", label).split()).lstrip("+- ")
    return electrode_name(label) or plain[:_LONGEST_NAME]


def _no_eeg(request: Request, labels: Sequence[str]) -> StudyError:
    if sum(bool(_MOTION.match(label)) for label in labels) >= 3:
        return StudyError(
            f"{request.path} is a motion export: it holds no EEG, only {listing(labels)}. "
            "Give the EEG file of the same recording."
        )
    return StudyError(
        f"{request.path} holds no signal named like an electrode, only {listing(labels)}. "
        "If some of these are raw EEG, list them with --channels."
    )


@cache
def _electrodes() -> dict[str, str]:
    names = mne.channels.make_standard_montage("colin27_1005").ch_names
    return {name.lower(): name for name in names if name.lower() not in _REFERENCES} | _MORE_NAMES
