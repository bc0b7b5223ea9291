"""Turning what the timing box and the sound card report into notes for the journal."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Protocol

import numpy as np

from drivers.amplifiers.interface import Amplifier
from drivers.boxes.interface import Line, Sensor
from drivers.clock import Clock
from drivers.errors import DeviceError
from drivers.sound import interface as sound
from rig.journal.notes import TRACE_HZ, BoxReadings, CardTicks, Contact, Note, Trace, Trouble
from rig.listening.listener import Listener


class Feed(Protocol):
    def poll(self) -> Iterator[Note]: ...


class ContactFeed:
    def __init__(self, amplifier: Amplifier, clock: Clock) -> None:
        self._amplifier, self._clock = amplifier, clock
        self._poor: tuple[str, ...] = ()

    def poll(self) -> Iterator[Note]:
        if (poor := self._amplifier.health().poor_contact) != self._poor:
            self._poor = poor
            yield Contact(time_s=self._clock.now(), poor=poor)


class BoxFeed:
    """Notes the timing box's readings. If the box fails, the run goes on without it."""

    def __init__(self, box: Sensor) -> None:
        self._box = box
        self._failed = False
        with suppress(DeviceError):  # the first poll will tell
            box.read()  # the edges of the test sounds

    def poll(self) -> Iterator[Note]:
        if self._failed:
            return
        try:
            edges, pings = self._box.read()
        except DeviceError as error:
            self._failed = True
            yield Trouble(message=str(error))
        else:
            yield BoxReadings(resolution_s=self._box.resolution_s, edges=edges, pings=pings)


class CardFeed:
    def __init__(
        self,
        card: sound.SoundCard,
        clock: Clock,
        lines: tuple[Line, ...],
        listener: Listener | None,
    ) -> None:
        self._card, self._clock, self._listener = card, clock, listener
        self._step = card.settings.rate // TRACE_HZ
        self._left_over = {line: np.empty(0, np.float32) for line in lines}
        self._heard_s = clock.now()
        card.read()  # what came before the run

    def poll(self) -> Iterator[Note]:
        if not (blocks := self._card.read()):
            if self._clock.now() - self._heard_s > sound.STALL_S:
                raise sound.stalled()
            return
        self._heard_s, first_frame = self._clock.now(), blocks[0].tick.frame
        yield CardTicks(ticks=[block.tick for block in blocks])
        for line, earlier in self._left_over.items():
            samples = np.concatenate([earlier, *(block.inputs[line] for block in blocks)])
            whole, self._left_over[line] = np.split(
                samples, [samples.size // self._step * self._step]
            )
            values = whole.reshape(-1, self._step).mean(axis=1).astype("<f4").tobytes()
            yield Trace(
                line=line, first_frame=first_frame - earlier.size, step=self._step, values=values
            )
        if self._listener:
            yield from self._listener.hear(blocks)
