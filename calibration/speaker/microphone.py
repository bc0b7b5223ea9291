"""A measuring microphone's calibration file."""

import re

import numpy as np

from calibration.errors import CalibrationError
from calibration.profile import Curve

ANCHOR_HZ = 1000.0

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?", re.IGNORECASE)
_STARTS_WITH_A_NUMBER = re.compile(r"""["'\s]*[-+]?[.,]?[0-9]""")
_MAX_POINTS = 200_000
_MAX_DB = 60


def read_response(text: str, name: str) -> Curve:
    """Parse lines of hertz, decibels of the microphone's own gain, and perhaps phase."""
    lines = [
        (n, line) for n, line in enumerate(text.split("\n"), 1) if _STARTS_WITH_A_NUMBER.match(line)
    ]
    if not 2 <= len(lines) <= _MAX_POINTS:
        raise CalibrationError(
            f"{name} has {len(lines)} lines of numbers. Give a microphone's calibration file, "
            f"with hertz and decibels on each of up to {_MAX_POINTS:,} lines."
        )
    points: list[tuple[float, float]] = []
    for number, line in lines:
        values = _numbers(line)
        if len(values) not in (2, 3) or abs(values[1]) > _MAX_DB or not 0 <= values[0] < 1e6:
            raise CalibrationError(
                f"Line {number} of {name} is not hertz, decibels of gain and perhaps phase: "
                f"{line.strip()[:60]!r}. Separate them by tabs, without thousands marks."
            )
        if points and values[0] < points[-1][0]:
            raise CalibrationError(
                f"In {name}, the frequencies fall at line {number}. Sort them from low to high."
            )
        if values[0] > (points[-1][0] if points else 0):
            points.append((values[0], values[1]))
    if not points or not points[0][0] <= ANCHOR_HZ <= points[-1][0]:
        raise CalibrationError(f"{name} does not span 1 kHz. Give its frequencies in hertz.")
    hz, db = zip(*points, strict=True)
    return Curve(hz=hz, db=db)


def anchored(response: Curve, full_scale_db: float) -> Curve:
    """The microphone's curve, given the dB SPL at 1 kHz that a recorded RMS of 1 stands for."""
    db = full_scale_db + response.at(ANCHOR_HZ) - np.array(response.db)
    return Curve(hz=response.hz, db=tuple(db.round(3)))


def _numbers(line: str) -> list[float]:
    line = line.replace("−", "-").strip().rstrip(",;")
    cells = re.sub(r"""["']\s*,\s*|,\s*["']|["';]|,\s+|\s+,""", " ", line).split()
    if len(cells) == 1:
        cells = cells[0].split(",")
    elif "." not in line:  # with points elsewhere, a comma within a cell marks thousands
        cells = [cell.replace(",", ".") for cell in cells]
    return [float(cell) for cell in cells] if all(map(_NUMBER.fullmatch, cells)) else []
