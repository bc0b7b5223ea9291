"""Numbers and times, as a table's cells spell them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from analysis.computing.arrays import Floats

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_NUMBER = re.compile(
    r"[+−-]?(?:[0-9]+(?:[.,'’\xa0\u202f][0-9]+)*\.?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
)
_GROUPED = r"[+-]?[1-9][0-9]{{0,2}}(?:[{marks}'’ \xa0\u202f][0-9]{{3}})+"
_OTHER_MARK = {".": ",", ",": "."}
_TIME_OF_DAY = re.compile(
    r"(?:.*[0-9],?[ T_]+)?([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]+))?)?(?: ?([ap])m)?Z?",
    re.IGNORECASE,
)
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
        return _near(60 * int(short[1]) + float(short[2].replace(",", ".")), previous_s, _HOUR_S)
    with suppress(ValueError):
        moment = datetime.fromisoformat(cell.strip())
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    # Any other date is passed over, since 01/02 may be either of two days.
    if not (found := _TIME_OF_DAY.fullmatch(cell[:100].strip())):
        raise ValueError(cell)
    hours = int(found[1]) % 12 + 12 * (found[5].lower() == "p") if found[5] else int(found[1])
    seconds = float(f"{found[3] or 0}.{found[4] or 0}")
    return _near(_HOUR_S * hours + 60 * int(found[2]) + seconds, previous_s, _DAY_S)


def _near(seconds: float, previous_s: float, period_s: int) -> float:
    return seconds + period_s * round((previous_s - seconds) / period_s if previous_s > 0 else 0)
