"""The tables of muse-lsl and Mind Monitor."""

from itertools import pairwise


def with_marker_column(header: list[str]) -> list[str]:
    """Add the column that muse-lsl starts at the first marker, after writing its header."""
    labels = [label.lower() for label in header]
    lacks_it = labels[:1] == ["timestamps"] and labels[-1] in ("tp10", "right aux")
    return [*header, "Marker0"] if lacks_it else header


def has_only_band_powers(header: list[str], rows: list[list[str]]) -> bool:
    """Whether Mind Monitor skipped samples: its band powers change only ten times a second."""
    if "delta_tp9" not in (labels := [label.lower() for label in header]):
        return False
    column = labels.index("delta_tp9")
    powers = [row[column] for row in rows if row[column:] and row[column].strip()]
    return sum(one != other for one, other in pairwise(powers)) > len(powers) / 2
