"""A sound card: one stream that stays open, and starts each sound at an exact sample."""

import threading
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, model_validator

from drivers.boxes.interface import Line
from drivers.clock import Clock
from drivers.errors import DeviceError
from drivers.settings import Table
from drivers.sound.dropouts import unflagged_losses_s

Samples = NDArray[np.float32]
Input = Line | Literal["microphone"]

SYNC_PULSE_S = 0.02  # over two samples of a 128 Hz amplifier
STALL_S = 2.0
SOUND_CM_PER_S = 34_300.0
_SYNC_HEIGHT = 0.9
_LINGERS_S = 0.7  # from a sound's last frame until the input has surely had it

_Channel = Annotated[int, Field(ge=1, le=64)]


class SoundSettings(Table, frozen=True):
    """The [sound] table. Channels count from 1."""

    device: str | int | None = None  # None is the system's default
    input_device: str | int | None = None  # None is the same device
    rate: Annotated[int, Field(ge=44_100, le=384_000)] = 96_000
    buffer_ms: Annotated[float, Field(ge=5, le=250)] = 100
    speaker_channel: _Channel = 1
    sync_channel: _Channel | None = None
    microphone_channel: _Channel | None = None
    light_channel: _Channel | None = None
    sync_return_channel: _Channel | None = None
    distance_cm: Annotated[float, Field(ge=0, le=2000)] | None = None
    input_error_ms: Annotated[float, Field(ge=0, le=250)] | None = None

    @model_validator(mode="after")
    def _channels_are_distinct(self) -> Self:
        if self.sync_channel == self.speaker_channel:
            raise ValueError("would send the sync pulse to the speaker. Change sync_channel")
        if self.sync_return_channel and not self.sync_channel:
            raise ValueError("has a sync_return_channel, but no sync_channel. Add one")
        if len(set(self.inputs.values())) < len(self.inputs):
            raise ValueError("gives two inputs the same channel. Give each its own")
        return self

    @property
    def last_output(self) -> int:
        return max(self.speaker_channel, self.sync_channel or 0)

    @property
    def n_outputs(self) -> int:
        """An even number, since PortAudio can copy the last of an odd number to the next."""
        return self.last_output + self.last_output % 2

    @property
    def inputs(self) -> dict[Input, int]:
        channels: dict[Input, int | None] = {
            "microphone": self.microphone_channel,
            "light": self.light_channel,
            "sound": self.sync_return_channel,
        }
        return {name: channel for name, channel in channels.items() if channel}


class CardInfo(BaseModel, frozen=True):
    device: str
    rate: int
    input_error_s: float  # how far the reported ADC times may be from the truth
    level_change_db: float | None = None  # since the calibration, if a microphone has checked
    mixer_rate: int | None = None  # to which the system resamples, if it tells
    flags_dropouts: bool = True
    doubts: tuple[str, ...] = ()  # of its host interface, each with the remedy
    # What is known of the sync channel. Its pulse is far too loud for a speaker.
    sync: Literal["measured silent", "confirmed by the operator", "not used"] | None = None


class Tick(NamedTuple):
    """When, by the host's clock, a frame leaves the output and when it reached the input."""

    frame: int
    dac_s: float
    adc_s: float
    dropout: bool  # samples were lost or inserted just before it


@dataclass(frozen=True)
class Block:
    tick: Tick
    n_frames: int
    inputs: dict[Input, Samples]


class Take(NamedTuple):
    inputs: dict[Input, Samples]
    ticks: list[Tick]


class Start(NamedTuple):
    frame: int
    time_s: float  # an estimate, for pacing


def stalled() -> DeviceError:
    return DeviceError("The sound card does not run. Reconnect it, and check its sound server.")


class SoundCard(ABC):
    """The base of sound cards. A driver opens the stream, and calls `_exchange` per block."""

    def __init__(self, settings: SoundSettings) -> None:
        self.settings = settings
        self.n_outputs = settings.n_outputs
        self.flags_dropouts = True
        self.n_inputs = max(settings.inputs.values(), default=0)
        self._pulse = np.full(round(SYNC_PULSE_S * settings.rate), _SYNC_HEIGHT, np.float32)
        self._lock = threading.Lock()
        self._queued: list[tuple[int, int, Samples]] = []  # first frame, column, samples
        self._blocks: deque[Block] = deque()
        self._recent: deque[Tick] = deque(maxlen=16)
        self._next_frame = 0
        self._while_sounding: deque[Samples] = deque(maxlen=256)
        self._quiet_from = 0  # frame

    @abstractmethod
    def open(self) -> CardInfo:
        """Open the stream, and return once it runs."""

    @abstractmethod
    def close(self) -> None:
        """Silences the output at once. Any thread may call it."""

    @abstractmethod
    def restart(self) -> None:
        """Drop whatever has piled up in the system's buffers. It counts as a dropout."""

    @property
    def round_trip_s(self) -> float:
        """The time from output back to input, by the card's own timestamps."""
        with self._lock:
            return self._recent[-1].dac_s - self._recent[-1].adc_s

    def play(
        self, samples: Samples, at_s: float, *, sync: bool = False, channel: int | None = None
    ) -> Start:
        """Start at the host time `at_s`, or as soon after as can be. Sounds never overlap."""
        rate = self.settings.rate
        with self._lock:
            origin_s = min(tick.dac_s - tick.frame / rate for tick in self._recent)
            ends = [first + len(queued) for first, _, queued in self._queued]
            frame = max(round((at_s - origin_s) * rate), self._next_frame, *ends)
            self._queued.append((frame, (channel or self.settings.speaker_channel) - 1, samples))
            if sync and self.settings.sync_channel:
                self._queued.append((frame, self.settings.sync_channel - 1, self._pulse))
        return Start(frame, origin_s + frame / rate)

    def read(self) -> list[Block]:
        """The blocks since the last call."""
        return [self._blocks.popleft() for _ in range(len(self._blocks))]

    def read_while_sounding(self) -> list[Samples]:
        """The microphone's blocks since the last call, where they may hold a sound of ours."""
        return [self._while_sounding.popleft() for _ in range(len(self._while_sounding))]

    def play_and_listen(
        self, samples: Samples, tail_s: float, clock: Clock, channel: int | None = None
    ) -> Take:
        """Play a sound, and record each input from its start until `tail_s` after its end."""
        self.read()
        start = self.play(samples, clock.now(), channel=channel)
        size = samples.size + round(tail_s * self.settings.rate)
        deadline_s = start.time_s + size / self.settings.rate + STALL_S
        blocks: list[Block] = []
        while not blocks or blocks[-1].tick.frame + blocks[-1].n_frames < start.frame + size:
            if clock.now() > deadline_s:
                raise stalled()
            clock.sleep_until(clock.now() + 0.05)
            blocks += self.read()
        first = start.frame - blocks[0].tick.frame
        inputs = {
            name: np.concatenate([block.inputs[name] for block in blocks])[first : first + size]
            for name in self.settings.inputs
        }
        ticks = [block.tick for block in blocks]
        if not self.flags_dropouts:
            for at in np.flatnonzero(unflagged_losses_s(ticks, self.settings.rate)):
                ticks[at] = ticks[at]._replace(dropout=True)
        return Take(inputs, ticks)

    def _exchange(
        self, heard: Samples, out: Samples, dac_s: float, adc_s: float, dropout: bool
    ) -> None:
        """Fill `out` and store `heard`, each (n_frames, n_channels), even in the audio thread."""
        out.fill(0)
        with self._lock:
            tick = Tick(self._next_frame, dac_s, adc_s, dropout)
            self._next_frame += len(out)
            for first, column, samples in self._queued:
                if first < self._next_frame:
                    part = samples[max(0, tick.frame - first) : self._next_frame - first]
                    out[max(0, first - tick.frame) :, column][: len(part)] = part
                    self._quiet_from = self._next_frame + round(_LINGERS_S * self.settings.rate)
            self._queued = [one for one in self._queued if one[0] + len(one[2]) > self._next_frame]
            if dropout:
                self._recent.clear()
            self._recent.append(tick)
        inputs = {name: heard[:, n - 1].copy() for name, n in self.settings.inputs.items()}
        self._blocks.append(Block(tick, len(out), inputs))
        if "microphone" in inputs and tick.frame < self._quiet_from:
            self._while_sounding.append(inputs["microphone"])
