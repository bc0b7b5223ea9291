"""Copying what a rig's devices do to an onlooker, who can neither change nor delay it."""

import threading
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Protocol

from pydantic import BaseModel

from drivers.amplifiers.interface import Amplifier, Chunk, Health, StreamInfo
from drivers.clock import Clock, HostClock, VirtualClock
from drivers.display.interface import Display, Picture, Screen, WindowState

_PEEK_S = 0.035


@dataclass(frozen=True, eq=False)
class Source:
    """One connection to an amplifier."""

    stream: StreamInfo
    mains_hz: int | None


class Tap(Protocol):
    """The onlooker. Apart from `load`, its methods must return at once."""

    def samples(self, source: Source, chunk: Chunk, now_s: float, health: Health) -> None:
        """See what has just arrived, even if that is nothing."""

    def disconnect(self, source: Source) -> None: ...

    def load(self, handle: int, picture: Picture, screen: Screen) -> None: ...

    def flip(self, handle: int | None) -> None:
        """See a picture shown. None means that all are gone."""

    def before_run(self) -> None:
        """The only method that may raise. It thereby calls off a run that has stored nothing."""

    def begin_run(self, header: BaseModel, *, takes_keys: bool) -> None: ...

    def note(self, note: BaseModel) -> None: ...


class TappedAmplifier(Amplifier):
    """It reads often enough for traces to glide, and keeps every sample for its own reader."""

    def __init__(
        self,
        amplifier: Amplifier,
        tap: Tap,
        clock: Clock,
        describe: Callable[[StreamInfo], Source],
    ) -> None:
        self._amplifier, self._tap, self._describe = amplifier, tap, describe
        # A real clock of its own, as a shared one would hand it other tasks' failures.
        self._clock = clock if isinstance(clock, VirtualClock) else HostClock()
        self._lock, self._peeking = threading.Lock(), ExitStack()

    def health(self) -> Health:
        return self._amplifier.health()

    def _prepare(self) -> StreamInfo:
        self._unread: list[Chunk] = []
        self._failure: Exception | None = None
        self._source = self._describe(stream := self._amplifier.prepare())
        return stream

    def _start(self) -> None:
        self._amplifier.start()
        self._peeking.enter_context(self._clock.every(_PEEK_S, self._peek))

    def _peek(self) -> None:
        with self._lock:
            if self._failure:
                return
            try:
                self._unread.append(chunk := self._amplifier.get_data())
            except Exception as error:  # it is the reader's, after the samples that came before it
                self._failure = error
            else:
                self._tap.samples(self._source, chunk, self._clock.now(), self.health())

    def _get_data(self) -> Chunk:
        self._peek()
        with self._lock:
            chunks, self._unread = self._unread, []
            chunk = Chunk.joined(chunks, len(self._source.stream.ch_names))
            if not chunk.index.size and (failure := self._failure):
                self._failure = None
                raise failure
        return chunk

    def _insert_marker(self, code: int) -> None:
        self._amplifier.insert_marker(code)

    def _stop(self) -> None:
        self._peeking.close()
        self._amplifier.stop()

    def _release(self) -> None:
        self._tap.disconnect(self._source)
        self._amplifier.release()


class TappedDisplay:
    def __init__(self, display: Display, tap: Tap) -> None:
        self._display, self._tap = display, tap

    def open(self) -> Screen:
        self._screen = self._display.open()
        return self._screen

    def load(self, picture: Picture) -> int:
        self._tap.load(handle := self._display.load(picture), picture, self._screen)
        return handle

    def flip(self, handle: int) -> float:
        time_s = self._display.flip(handle)
        self._tap.flip(handle)
        return time_s

    def pressed(self, wanted: Collection[str]) -> str | None:
        return self._display.pressed(wanted)

    def state(self) -> WindowState:
        return self._display.state()

    def unload(self) -> None:
        self._tap.flip(None)
        self._display.unload()

    def close(self) -> None:
        self._tap.flip(None)
        self._display.close()
