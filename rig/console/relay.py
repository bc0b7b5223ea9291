"""Passing the EEG, the run's notes and the participant's picture on to the server."""

import time
from base64 import b64encode
from io import BytesIO
from weakref import WeakKeyDictionary

from PIL import Image
from pydantic import BaseModel

from drivers.amplifiers.interface import Chunk, Health
from drivers.display.interface import Picture, Screen, Sprite
from rig.console.desk import Desk
from rig.console.link import Link
from rig.console.wire import Message, pack_chunk
from rig.performing.live_view import ALARM_S
from rig.setup.tap import Source

_COPY_PX = 320
# The copy must not flicker, as the participant may see the operator's screen.
_COPY_S = 0.4


class Relay:
    """The console's `Tap`."""

    def __init__(self, link: Link, desk: Desk) -> None:
        self._link, self._desk = link, desk
        self._source: Source | None = None
        self._heard_s = self._copied_s = 0.0
        self._copies: dict[int, str] = {}
        self._small: WeakKeyDictionary[Sprite, Image.Image] = WeakKeyDictionary()
        self._copied: int | None = None
        self._unseen: int | None = None
        for topic in ("source", "run", "picture"):  # in the order in which a new server needs them
            link.keep(topic, None)

    def samples(self, source: Source, chunk: Chunk, now_s: float, health: Health) -> None:
        if source is not self._source:
            self._source, self._heard_s = source, now_s
            self._link.keep(
                "source", {"stream": source.stream.model_dump(), "mains_hz": source.mains_hz}
            )
        if chunk.index.size:
            self._heard_s = now_s
        about = {
            "wall_ahead_s": time.time() - now_s,
            "poor_contact": health.poor_contact,
            "why_silent": health.why_silent if now_s - self._heard_s > ALARM_S else None,
        }
        self._link.send(lambda: Message("samples", about, pack_chunk(chunk)))

    def disconnect(self, source: Source) -> None:
        if source is self._source:
            self._source = None
            self._link.keep("source", None)

    def load(self, handle: int, picture: Picture, screen: Screen) -> None:
        scale = _COPY_PX / screen.width_px
        size = _COPY_PX, max(1, round(screen.height_px * scale))
        canvas = Image.new("RGB", size, (picture.background,) * 3)
        for sprite in picture.sprites:
            if (small := self._small.get(sprite)) is None:
                image = Image.fromarray(sprite.rgba)
                width, height = (max(1, round(length * scale)) for length in image.size)
                small = self._small[sprite] = image.resize((width, height), Image.Resampling.BOX)
            canvas.paste(
                small, (round(sprite.left_px * scale), round(sprite.top_px * scale)), small
            )
        canvas.save(file := BytesIO(), "png", compress_level=1)
        self._copies[handle] = f"data:image/png;base64,{b64encode(file.getvalue()).decode()}"

    def flip(self, handle: int | None) -> None:
        if handle is None:
            self._copies, self._copied, self._unseen = {}, None, None
            self._link.keep("picture", None)
            return
        if self._unseen is None and handle != self._copied:
            self._unseen = handle  # so that even a flash of one frame is shown
        if self._unseen is not None and time.monotonic() - self._copied_s >= _COPY_S:
            self._copied, self._unseen, self._copied_s = self._unseen, None, time.monotonic()
            self._link.keep("picture", self._copies.get(self._copied))

    def before_run(self) -> None:
        self._desk.raise_if_stopped()

    def begin_run(self, header: BaseModel, *, takes_keys: bool) -> None:
        self._link.keep("run", header.model_dump(mode="json"))
        self._desk.run_began(takes_keys)

    def note(self, note: BaseModel) -> None:
        self._link.send(lambda: Message("note", note.model_dump_json()))
        self._desk.see_note(note)
