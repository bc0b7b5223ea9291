"""What a screen can show. Each is centred unless it says otherwise."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field
from pydantic.dataclasses import dataclass

from protocols.units import CHECKED, Degrees, Luminance, Offset

CardName = Literal["heart_ace", "club_ace", "heart_jack", "club_jack", "joker"]
Direction = Literal["left", "right", "up", "down"]


@dataclass(frozen=True, kw_only=True, config=CHECKED)
class Checkerboard:
    """A square of black and white checks at the centre of the screen, for `Show`.

    Parameters
    ----------
    check_deg : float, default 0.65
        The side of one check, in degrees of visual angle. It is rounded to whole pixels, and is
        refused if that changes it by over 10%.
    checks_per_side : int, default 8
        The number of checks along each side, from 2 to 256.
    inverted : bool, default False
        Whether the top left check is black instead of white. Alternate it for pattern reversal.
    """

    check_deg: Degrees = 0.65
    checks_per_side: Annotated[int, Field(ge=2, le=256)] = 8
    inverted: bool = False


@dataclass(frozen=True, kw_only=True, config=CHECKED)
class Cross:
    """A red fixation cross at the centre of the screen, for `Show`.

    Parameters
    ----------
    size_deg : float, default 0.3
        Its width and height, in degrees of visual angle.
    """

    size_deg: Degrees = 0.3


@dataclass(frozen=True, kw_only=True, config=CHECKED)
class Disc:
    """A filled circle, for `Show`.

    Parameters
    ----------
    diameter_deg : float, default 1
        Its diameter, in degrees of visual angle.
    luminance : float, default 1
        From 0 (black) to 1 (the display's white).
    x_deg : float, default 0
        How far right of the screen's centre it lies, in degrees of visual angle, from -45 to 45.
    y_deg : float, default 0
        How far above the screen's centre it lies, in degrees of visual angle, from -45 to 45.
    """

    diameter_deg: Degrees = 1.0
    luminance: Luminance = 1.0
    x_deg: Offset = 0.0
    y_deg: Offset = 0.0


@dataclass(frozen=True, kw_only=True, config=CHECKED)
class Arrow:
    """An arrow that starts at the centre of the screen and points outward, for `Show`.

    Parameters
    ----------
    direction : {"left", "right", "up", "down"}
        Where it points.
    length_deg : float, default 3
        Its length from the centre to the tip, in degrees of visual angle.
    luminance : float, default 1
        From 0 (black) to 1 (the display's white).
    """

    direction: Direction
    length_deg: Degrees = 3.0
    luminance: Luminance = 1.0


@dataclass(frozen=True, kw_only=True, config=CHECKED)
class Card:
    """A playing card that eegrig draws at the centre of the screen, for `Show`.

    Parameters
    ----------
    name : {"heart_ace", "club_ace", "heart_jack", "club_jack", "joker"}
        Which card to draw.
    height_deg : float, default 8
        Its height, in degrees of visual angle.
    """

    name: CardName
    height_deg: Degrees = 8.0


@dataclass(frozen=True, kw_only=True, config=CHECKED)
class Image:
    """A picture from a file, at the centre of the screen, for `Show`.

    Parameters
    ----------
    file : path-like
        The picture, such as a PNG or JPEG file. A relative path starts from the working folder.
    height_deg : float, default 8
        Its height, in degrees of visual angle. The width follows from the picture's proportions.
    """

    file: Path
    height_deg: Degrees = 8.0


@dataclass(frozen=True, kw_only=True, config=CHECKED)
class Text:
    """Text at the centre of the screen, for `Show`.

    It is black or white, whichever stands out from the background. Its font size is 1/32 of the
    window's height, and it is wrapped to three quarters of the window's width.

    Parameters
    ----------
    text : str
        What to write, from 1 to 2,000 characters.
    """

    text: Annotated[str, Field(min_length=1, max_length=2000)]


Visual = Checkerboard | Cross | Disc | Arrow | Card | Image | Text
