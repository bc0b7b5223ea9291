"""A sound card on the virtual clock, playing into a simulated room."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from numpy.typing import NDArray
from scipy.signal import fftconvolve

from drivers.clock import Clock
from drivers.simulated.room import RATE, Room, between
from drivers.sound.interface import CardInfo, Samples, SoundCard, SoundSettings

_BLOCK = 9600
_INPUT_ERROR_S = 0.0002


class SimulatedCard(SoundCard):
    """Tells `on_sync` when the sync line really rose or fell, and `on_ear` when sound arrived."""

    def __init__(
        self,
        clock: Clock,
        room: Room,
        on_sync: Callable[[bool, float], None],
        on_ear: Callable[[float, float], None],
        rng: np.random.Generator,
        *,
        has_photodiode: bool = False,
    ) -> None:
        channels = {"sync_channel": 2, "microphone_channel": 1}
        channels |= {"light_channel": 2} if has_photodiode else {}
        super().__init__(SoundSettings(rate=RATE, distance_cm=room.distance_cm, **channels))
        self._clock, self.room, self._on_sync, self._rng = clock, room, on_sync, rng
        self._on_ear = on_ear
        self.calibrator_db: float | None = None  # while one is fitted over the microphone
        self._light_steps: deque[tuple[float, float]] = deque(maxlen=16)
        self._luminance = 0.0
        self._running = ExitStack()

    def see(self, time_s: float, luminance: float) -> None:
        self._light_steps.append((time_s, luminance - self._luminance))
        self._luminance = luminance

    def open(self) -> CardInfo:
        room = self.room
        self._frame_s = 1 / (RATE * (1 + room.drift_ppm * 1e-6))
        # A block is written one block before it sounds, and read one block after it was heard.
        self._lag = 2 * _BLOCK + round(room.latency_s * RATE)
        self._air = np.zeros(self._lag + _BLOCK + room.recorded.size, np.float32)
        self._noise = self._rng.normal(0, self._rms(room.noise_db), 10 * RATE).astype(np.float32)
        self._sync_high = False
        self._running.enter_context(self._clock.every(_BLOCK * self._frame_s, self._run_block))
        self._run_block()
        return CardInfo(device="simulated sound card", rate=RATE, input_error_s=_INPUT_ERROR_S)

    def close(self) -> None:
        self._running.close()

    def restart(self) -> None:
        """Do nothing, since a simulated card has no backlog to drop."""

    def _run_block(self) -> None:
        now_s, block_s = self._clock.now(), _BLOCK * self._frame_s
        start = self._rng.integers(self._noise.size - _BLOCK)
        heard = np.zeros((_BLOCK, self.n_inputs), np.float32)
        heard[:, 0] = self._air[:_BLOCK] + self._noise[start : start + _BLOCK]
        if self.calibrator_db:
            wave = np.sin(2 * np.pi * 1000 / RATE * np.arange(_BLOCK))
            heard[:, 0] += np.sqrt(2) * self._rms(self.calibrator_db) * wave
        if self.n_inputs > 1:
            heard[:, 1] = self._photodiode(now_s - block_s + np.arange(_BLOCK) * self._frame_s)
        out = np.empty((_BLOCK, 2), np.float32)
        stamp_s = now_s + self._rng.exponential(self.room.jitter_s)
        self._exchange(heard.clip(-1, 1), out, stamp_s + block_s, stamp_s - block_s, dropout=False)
        if out[:, 0].any():
            arrives_s = now_s + block_s + self.room.latency_s
            self._on_ear(arrives_s, arrives_s + block_s)
        self._sound(out[:, 0] + self.room.sync_leak * out[:, 1])
        high = out[:, 1] > 0.5
        for frame in np.flatnonzero(np.diff(high, prepend=self._sync_high)):
            at_s = now_s + block_s + self.room.dac_lag_s + frame * self._frame_s
            self._on_sync(bool(high[frame]), float(at_s))
        self._sync_high = bool(high[-1])

    def _rms(self, level_db: float) -> float:
        return float(10 ** ((level_db - between(self.room.microphone_db, np.array(1000.0))) / 20))

    def _photodiode(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The photodiode's signal. The input is AC-coupled, so each step of light decays."""
        signal = self._rng.normal(0, 0.003, times_s.size)
        for at_s, step in self._light_steps:
            if times_s[0] - 0.3 < at_s < times_s[-1]:
                signal += 0.4 * step * (times_s >= at_s) * np.exp(-np.abs(times_s - at_s) / 0.03)
        return signal

    def _sound(self, speaker: Samples) -> None:
        if speaker.any():
            driven = speaker + self.room.distortion * speaker**2
            arriving = fftconvolve(driven, self.room.recorded.astype(np.float32))
            self._air[self._lag :][: arriving.size] += arriving
        self._air = np.concatenate([self._air[_BLOCK:], np.zeros(_BLOCK, np.float32)])
