"""Large arrays, a few rows at a time."""

_IN_CACHE = 2**16  # values that a processor keeps near it, with a copy or two


def batches(n_rows: int, row_size: int, most: int = _IN_CACHE) -> list[slice]:
    """Slices of whole rows, each with at most `most` values, or else with one row."""
    step = max(1, most // max(1, row_size))
    return [slice(first, first + step) for first in range(0, n_rows, step)]
