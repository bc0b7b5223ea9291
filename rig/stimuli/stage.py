"""A plan's pictures and frame counts, made ready before the run."""

import hashlib
from collections.abc import Collection, Sequence
from functools import cache

from drivers.display.interface import Display, Picture
from protocols.timeline import Prompt, Show, Step
from protocols.visuals import Text, Visual
from rig.errors import RigError
from rig.setup.allowances import Allow
from rig.stimuli.render import Renderer

MAX_PICTURES = 2000

_LENGTH_TOLERANCE = 0.3
_LONG_FRAMES = 10
_SHORTEST_BIT = 0.8  # frames; with shorter ones, a code turns into a steady flicker

Look = tuple[tuple[Visual, ...], float]  # and the background


class Stage:
    def __init__(
        self, display: Display, renderer: Renderer, steps: Sequence[Step], has_patch: bool
    ) -> None:
        self.display, self.screen, self.has_patch = display, renderer.screen, has_patch
        self.checksums: dict[str, str] = {}
        self.blank: Look = (), next(step.background for step in steps if isinstance(step, Show))
        wanted: dict[tuple[Look, bool], None] = {(self.blank, False): None}
        for step in steps:
            if isinstance(step, Show | Prompt):
                wanted[self.look(step), False] = None
            if isinstance(step, Show) and step.event:
                wanted[self.look(step), has_patch] = None
        if len({look for look, _ in wanted}) > MAX_PICTURES:
            raise RigError(
                f"A run may show {MAX_PICTURES} different pictures. Record several runs."
            )
        sprite, patch = cache(renderer.sprite), cache(renderer.patch)
        self._handles: dict[tuple[Look, bool], int] = {}
        for (visuals, background), lit in wanted:
            sprites = [sprite(visual, background) for visual in visuals]
            sprites += [patch(lit)] if has_patch else []
            picture = Picture(renderer.profile.pixel_value(background), tuple(sprites))
            self._handles[(visuals, background), lit] = display.load(picture)
            if not lit:
                self.checksums[f"picture {len(self.checksums)}"] = _checksum(picture)

    def look(self, step: Show | Prompt) -> Look:
        if isinstance(step, Prompt):
            return (Text(text=step.text),), self.blank[1]
        return step.visuals, step.background

    def flip(self, look: Look, lit: bool) -> float:
        return self.display.flip(self._handles[look, lit])


def is_wrong_length(shown: float, wanted: float) -> bool:
    return abs(shown - wanted) > _LENGTH_TOLERANCE * wanted


def count_frames(steps: Sequence[Step], refresh_hz: float, allowed: Collection[Allow]) -> list[int]:
    """Each step's length in frames. A long step makes up for the rounding of the brief ones."""
    counts, owed = [], 0.0
    for step in steps:
        exact = step.seconds * refresh_hz
        if isinstance(step, Show) and step.bit is not None:  # its events say what was shown
            if exact < _SHORTEST_BIT:
                raise RigError(
                    f"At {refresh_hz:.0f} Hz, the screen is too slow for this code. Set it to "
                    f"60 Hz or more, or slow the code with --set rate={refresh_hz:.0f}."
                )
            counts.append(max(1, round(exact - owed)))
            owed += counts[-1] - exact
            continue
        if exact >= _LONG_FRAMES:
            counts.append(max(_LONG_FRAMES // 2, round(exact - owed)))
            owed = 0.0
            continue
        counts.append(max(1, round(exact)) if exact else 0)
        owed += counts[-1] - exact
        untrue = isinstance(step, Show) and is_wrong_length(counts[-1], exact)
        if untrue and Allow.LONG_FRAME not in allowed:
            raise RigError(
                f"At {refresh_hz:.0f} Hz, a stimulus of {step.seconds * 1000:.1f} ms would last "
                f"{counts[-1] / refresh_hz * 1000:.1f} ms. Set the screen to "
                f"{1 / step.seconds:.0f} Hz or a multiple, or add --allow {Allow.LONG_FRAME}."
            )
    return counts


def _checksum(picture: Picture) -> str:
    digest = hashlib.sha256(bytes([picture.background]))
    for sprite in picture.sprites:
        digest.update(repr((sprite.left_px, sprite.top_px, sprite.rgba.shape)).encode())
        digest.update(sprite.rgba.tobytes())
    return digest.hexdigest()
