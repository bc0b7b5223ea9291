"""From a protocol's visuals to pixels."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import PIL.Image
import PIL.ImageOps
from numpy.typing import NDArray

from calibration.profile import Profile
from drivers.display.interface import DisplaySettings, Screen, Sprite
from protocols.visuals import Arrow, Card, Checkerboard, Cross, Disc, Image, Text, Visual
from rig.errors import RigError
from rig.stimuli.cards import draw_card
from rig.stimuli.lettering import BUILT_IN_FONT, draw_text

# Checks have whole pixels, so that all are alike. This is how far that may change their size.
_CHECK_TOLERANCE = 0.1
_QUARTER_TURNS = {"right": 0, "up": 1, "left": 2, "down": 3}

_Rgba = NDArray[np.uint8]


@dataclass(frozen=True)
class Renderer:
    screen: Screen
    profile: Profile
    settings: DisplaySettings

    def sprite(self, visual: Visual, background: float) -> Sprite:
        match visual:
            case Checkerboard():
                return self._placed(self._checkerboard(visual))
            case Cross():
                return self._placed(self._cross(visual))
            case Disc():
                return self._placed(self._disc(visual, background), visual.x_deg, visual.y_deg)
            case Arrow():
                return self._placed(self._arrow(visual))
            case Card():
                return self._placed(np.array(draw_card(visual.name, self._px(visual.height_deg))))
            case Image():
                return self._placed(self._picture(visual.file, self._px(visual.height_deg)))
            case Text():
                return self._placed(self._text(visual.text, background))

    def patch(self, lit: bool) -> Sprite:
        side, (x, y) = self._fitting(self.settings.patch_px), self.settings.patch_at
        left, top = x * (self.screen.width_px - side), y * (self.screen.height_px - side)
        return Sprite(_painted(np.ones((side, side), bool), 255 * lit), round(left), round(top))

    def _checkerboard(self, board: Checkerboard) -> _Rgba:
        exact_px = self.screen.pixels(board.check_deg)
        check_px = round(exact_px)
        if abs(check_px / exact_px - 1) > _CHECK_TOLERANCE:
            raise RigError(
                f"A check of {board.check_deg:g}° is {exact_px:.1f} pixels here, too few to draw "
                "it true to size. Use larger checks, or a longer distance_cm in [display]."
            )
        check = np.arange(self._fitting(check_px * board.checks_per_side)) // check_px
        white = (check[:, None] + check + board.inverted) % 2 == 0
        return np.where(white[..., None], 255, [0, 0, 0, 255]).astype(np.uint8)

    def _cross(self, cross: Cross) -> _Rgba:
        half = max(2, round(self._px(cross.size_deg) / 2))
        bar = np.abs(_axis(2 * half)) < max(1, half / 6)
        return np.where((bar[:, None] | bar)[..., None], [255, 0, 0, 255], 0).astype(np.uint8)

    def _disc(self, disc: Disc, background: float) -> _Rgba:
        grey = self.profile.pixel_value(disc.luminance)
        if disc.luminance != background and grey == self.profile.pixel_value(background):
            raise RigError(
                f"A luminance of {disc.luminance:g} on {background:g} is the same grey on an 8-bit "
                "display, so nothing would appear. Raise the contrast."
            )
        x = _axis(self._px(disc.diameter_deg))
        return _painted(np.hypot(x, x[:, None]) <= x.size / 2, grey)

    def _arrow(self, arrow: Arrow) -> _Rgba:
        length = self._px(arrow.length_deg)
        x = _axis(self._fitting(2 * length)) / length
        y = np.abs(x[:, None])
        inside = np.where(x > 0.6, y < 0.7 * (1 - x), (x > 0) & (y < 0.09))
        turned = np.rot90(inside, _QUARTER_TURNS[arrow.direction])
        return _painted(turned, self.profile.pixel_value(arrow.luminance))

    def _picture(self, file: Path, height_px: int) -> _Rgba:
        try:
            with PIL.Image.open(file) as opened:
                image = PIL.ImageOps.exif_transpose(opened)
            if image.mode in ("I", "F") and opened.format != "PNG":
                raise RigError(f"{file} does not say what value is white. Save it with 8 bits.")
            if image.mode.startswith("I"):  # 16-bit grey, which `convert` would clip
                image = PIL.Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
            image = image.convert("RGBA")
        except RigError:
            raise
        except Exception as error:  # Pillow raises many kinds for a damaged file
            raise RigError(
                f"{file} is missing, damaged or too large a picture. Save it as PNG or JPEG."
            ) from error
        width_px = max(1, round(height_px * image.width / image.height))
        if width_px > self.screen.width_px:
            raise self._too_large(width_px)
        return np.array(image.resize((width_px, height_px), PIL.Image.Resampling.LANCZOS))

    def _text(self, text: str, background: float) -> _Rgba:
        size_px, width_px = self.screen.height_px // 32, self.screen.width_px * 3 // 4
        grey, font = 0 if background > 0.25 else 255, self.settings.font or BUILT_IN_FONT
        return np.array(draw_text(text, size_px, width_px, grey, font))

    def _px(self, degrees: float) -> int:
        return self._fitting(max(1, round(self.screen.pixels(degrees))))

    def _fitting(self, side_px: int) -> int:
        if side_px > min(self.screen.width_px, self.screen.height_px):
            raise self._too_large(side_px)
        return side_px

    def _placed(self, rgba: _Rgba, x_deg: float = 0.0, y_deg: float = 0.0) -> Sprite:
        screen, (height, width) = self.screen, rgba.shape[:2]
        right, up = (round(screen.pixels(2 * degrees) / 2) for degrees in (x_deg, y_deg))
        wide, high = width + 2 * abs(right), height + 2 * abs(up)
        if wide > screen.width_px or high > screen.height_px:
            raise self._too_large(max(wide, high))
        left, top = (screen.width_px - width) // 2, (screen.height_px - height) // 2
        return Sprite(rgba, left + right, top - up)

    def _too_large(self, extent_px: int) -> RigError:
        return RigError(
            f"A stimulus that needs {extent_px} pixels does not fit the {self.screen.width_px} × "
            f"{self.screen.height_px} window. Make it smaller, or sit closer and correct [display]."
        )


def _axis(n_pixels: int) -> NDArray[np.float64]:
    return np.arange(n_pixels, dtype=np.float64) - (n_pixels - 1) / 2


def _painted(inside: NDArray[np.bool_], grey: int) -> _Rgba:
    return np.where(inside[..., None], [grey, grey, grey, 255], 0).astype(np.uint8)
