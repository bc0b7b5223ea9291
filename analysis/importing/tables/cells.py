"""Numbers and times, as a table's cells spell them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, time

import numpy as np

from analysis.computing.arrays import Floats

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_NUMBER = re.compile(
    r"[+−-]?(?:[0-9]+(?:[.,'’\xa0\u202f][0-9]+)*\.?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
)
_GROUPED = r"[+-]?[1-9][0-9]{{0,2}}(?:[{marks}'’ \xa0\u202f][0-9]{{3}})+"
_OTHER_MARK = {".": ",", ",": "."}
_HOUR_S, _DAY_S = 3600, 86_400


def is_blank(cell: str) -> bool:
    return cell.strip().lower() in _BLANKS


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip())) or cell.strip().lower().lstrip("+-") in (
        "nan",
        "inf",
    )


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The cells' decimal mark, or None if both 1,234 and 1.234 occur and nothing decides it."""
    seen, proofs = set(), {".": 0, ",": 0}
    for cell in filter(is_number, map(str.strip, cells)):
        if marks := re.findall("[.,]", cell):
            seen.add(mark := marks[-1])
            proofs[mark] += not re.fullmatch(_GROUPED.format(marks=mark), cell.replace("−", "-"))
    if any(proofs.values()):
        return max(proofs, key=proofs.__getitem__)
    return None if len(seen) > 1 else next(iter(seen), ".")


def to_number(cell: str, mark: str) -> float:
    """Parse a cell with this decimal mark. A blank gives NaN, and other text a ValueError."""
    if is_blank(cell):
        return float("nan")
    whole, _, fraction = cell.strip().replace("−", "-").partition(mark)
    if re.fullmatch(_GROUPED.format(marks=_OTHER_MARK[mark]), whole):
        whole = re.sub("[^0-9+-]", "", whole)
    elif _OTHER_MARK[mark] in whole:
        raise ValueError(cell)
    return float(f"{whole}.{fraction}" if fraction else whole)


def to_numbers(cells: Sequence[str]) -> Floats:
    """Those of a column's cells that are numbers."""
    mark, numbers = decimal_mark(cells) or ".", []
    for cell in cells:
        with suppress(ValueError):
            numbers.append(to_number(cell, mark))
    return np.array([number for number in numbers if np.isfinite(number)])


def to_seconds(cell: str, previous_s: float) -> float:
    """Parse an ISO date and time, or a time of day near `previous_s`, into seconds."""
    if is_blank(cell):
        return float("nan")
    # Excel shows a date with a fraction of a second as minutes and seconds, and saves it so.
    if short := re.fullmatch(r"\s*([0-9]{2}):([0-9]{2}[.,][0-9]+)\s*", cell):
        seconds = 60 * int(short[1]) + float(short[2].replace(",", "."))
        return seconds + _HOUR_S * round((previous_s - seconds) / _HOUR_S if previous_s > 0 else 0)
    if re.match(r"\s*[0-9]{1,2}:", cell):
        clock = time.fromisoformat(re.sub("^(?=[0-9]:)", "0", cell.strip()))
        seconds = 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6
        return seconds + _DAY_S * round((previous_s - seconds) / _DAY_S if previous_s > 0 else 0)
    moment = datetime.fromisoformat(cell.strip())
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
