"""Mapping a lab's IDs to labels that BIDS allows. Two IDs never get the same label."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from itertools import count

from analysis.errors import StudyError
from analysis.study.names import LONGEST_LABEL, PREFIXES, RunId, fit_for_label, is_label, label
from analysis.study.sidecar import Provenance

_LIKE_A_PATH = re.compile(r"[/\\\x00-\x1f]|\.\.")
# East Asian keyboards type the same letters and digits in a second form.
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_ROOM_FOR_A_NUMBER = 6


def clean_id(kind: str, text: str) -> str:
    """A subject, session or task as given, without spaces around it or BIDS's prefix."""
    given = unicodedata.normalize("NFC", text).translate(FULL_WIDTH)
    given = given.strip().removeprefix(PREFIXES[kind])
    if _LIKE_A_PATH.search(given) or len(given) > LONGEST_LABEL or not re.search(r"[^\W_]", given):
        return label(kind, text)
    return given


class Labels:
    """The study's labels of one kind, each with the ID that it stands for."""

    def __init__(
        self, kind: str, stored: Mapping[RunId, Provenance], others: Iterable[str]
    ) -> None:
        """`others` are labels that have no saved run but are in use, as by a journal."""
        self._kind = kind
        self._ids = {name: name for name in others}
        for run, provenance in stored.items():
            name = getattr(run, kind)
            if kind in provenance.given_ids or name not in self._ids:
                self._ids[name] = provenance.given_ids.get(kind, name)
        self._labels = {given: name for name, given in self._ids.items()}
        self._taken = {name.lower(): name for name in self._ids}

    def assign(self, given: str) -> str:
        """The label for an ID. Assign IDs that are valid labels first, so they stay unchanged."""
        if given not in self._labels:
            name = self._own(given) if is_label(given) else self._unused(_plain(given))
            self._labels[given], self._ids[name], self._taken[name.lower()] = name, given, name
        return self._labels[given]

    def _own(self, given: str) -> str:
        if (name := self._taken.get(given.lower())) is None:
            return given
        if self._ids[name] == name:
            raise StudyError(
                f"The {self._kind}s {given!r} and {name!r} differ only in letter case. "
                "If they are the same, spell them alike. If not, give one of them another ID."
            )
        raise StudyError(
            f"In this study the label {name!r} stands for the {self._kind} {self._ids[name]!r}. "
            f"Write {self._ids[name]!r} if {given!r} is the same, and another ID if it is not."
        )

    def _unused(self, plain: str) -> str:
        stem = plain[: LONGEST_LABEL - _ROOM_FOR_A_NUMBER]
        names = (plain if number == 1 else f"{stem}v{number}" for number in count(1))
        return next(name for name in names if name.lower() not in self._taken)


def _plain(given: str) -> str:
    # 1_11 and 11_1 stay apart, and dates stay in order.
    parted = re.sub(r"(?<=[0-9])[\W_]+(?=[0-9])", "x", given)
    return fit_for_label(unicodedata.normalize("NFKD", parted)) or "id"
