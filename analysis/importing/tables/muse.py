"""muse-lsl's CSV: a plain table whose header may lack the marker column."""


def with_marker_column(header: list[str]) -> list[str]:
    """Add the column that muse-lsl starts at the first marker, after writing its header."""
    labels = [label.lower() for label in header]
    lacks_it = labels[:1] == ["timestamps"] and labels[-1] in ("tp10", "right aux")
    return [*header, "Marker0"] if lacks_it else header
