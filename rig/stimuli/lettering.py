"""Text as pixels."""

from pathlib import Path

import matplotlib
from matplotlib.ft2font import FT2Font
from PIL import Image, ImageDraw, ImageFont

from rig.errors import RigError

# It comes with matplotlib, so it is the same on every machine.
BUILT_IN_FONT = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")


def draw_text(text: str, size_px: int, width_px: int, grey: int, file: Path) -> Image.Image:
    _require_glyphs(text, file)
    font = ImageFont.truetype(file, size_px)
    lines = [line for paragraph in text.split("\n") for line in _wrap(paragraph, font, width_px)]
    pitch = round(1.4 * size_px)
    image = Image.new("RGBA", (width_px, pitch * len(lines)), (grey, grey, grey, 0))
    for row, line in enumerate(lines):
        centre = width_px / 2, (row + 0.5) * pitch
        ImageDraw.Draw(image).text(centre, line, (grey, grey, grey), font, anchor="mm")
    return image


def _wrap(paragraph: str, font: ImageFont.FreeTypeFont, width_px: int) -> list[str]:
    """Break text into lines: at spaces, or anywhere in a script that has none."""
    lines = [""]
    for character in " ".join(paragraph.split()):
        lines[-1] += character
        if font.getlength(lines[-1]) > width_px:
            kept, space, moved = lines[-1].rpartition(" ")
            lines[-1:] = [kept, moved] if space else [moved[:-1], character]
    return lines


def _require_glyphs(text: str, file: Path) -> None:
    try:
        glyphs = FT2Font(str(file)).get_charmap()
    except (OSError, RuntimeError) as error:
        raise RigError(
            f"{file} is not a font. Set font in [display] to a TTF or OTF file."
        ) from error
    if lacking := [one for one in text if ord(one) not in glyphs and not one.isspace()]:
        raise RigError(
            f"The font {file.name} has no {lacking[0]!r}. Set font in [display] to one that has."
        )
