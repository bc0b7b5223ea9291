"""A simulated amplifier, with a drifting clock and an imperfect connection."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from drivers.amplifiers.interface import Amplifier, Chunk, StreamInfo
from drivers.clock import Clock
from drivers.simulated.box import burst_delay_s
from drivers.simulated.person import SFREQ, Person
from drivers.simulated.phantom import Phantom
from drivers.simulated.scene import Scene

_PACKET = 8  # samples


@dataclass(frozen=True)
class Link:
    """The simulated connection's true drift, delays and losses."""

    drift_ppm: float = 40.0
    delay_s: float = 0.004  # no packet is faster
    jitter_s: float = 0.003  # the mean of a further, exponential delay
    burst_s: float = 0.0  # the longest delay in a burst
    loss: float = 0.0  # the fraction of packets that never arrive


class SimulatedAmplifier(Amplifier):
    def __init__(
        self,
        clock: Clock,
        person: Person | Phantom,
        link: Link,
        rng: np.random.Generator,
        scene: Scene | None = None,
    ) -> None:
        self._scene = scene or Scene()
        self._clock, self._person, self._link, self._rng = clock, person, link, rng
        self._markers: deque[tuple[float, int]] = deque()

    def _prepare(self) -> StreamInfo:
        return StreamInfo(
            device="simulated amplifier",
            sfreq=SFREQ,
            ch_names=self._person.ch_names,
            counter_wrap=2**63,
            origin="simulated",
        )

    def _start(self) -> None:
        self.start_s, self._stop_s = self._clock.now(), np.inf
        self._period_s = 1 / (SFREQ * (1 + self._link.drift_ppm * 1e-6))
        self._n_sent = 0
        self._arrival_s = self._next_arrival_s(not_before_s=self.start_s)

    def _get_data(self) -> Chunk:
        first, arrivals_s = self._n_sent, []
        while self._arrival_s <= min(self._clock.now(), self._stop_s):
            arrivals_s.append(self._arrival_s)
            self._n_sent += _PACKET
            self._arrival_s = self._next_arrival_s(not_before_s=self._arrival_s)
        index = np.arange(first, self._n_sent)
        volts = np.empty((len(self._person.ch_names), 0))
        if arrivals_s:
            times_s = self.start_s + index * self._period_s
            volts = self._scene.acted_on(self._person.scalp_volts(times_s), times_s, self._rng)
        kept = np.repeat(self._rng.random(len(arrivals_s)) >= self._link.loss, _PACKET)
        kept &= not self._scene.unplugged
        arrival_s = np.repeat(np.array(arrivals_s), _PACKET)[kept]
        markers = np.zeros(arrival_s.size, dtype=np.int64)
        for position, time_s in enumerate(arrival_s):
            if self._markers and self._markers[0][0] <= time_s:
                markers[position] = self._markers.popleft()[1]
        return Chunk.of(volts[:, kept], index[kept], arrival_s, markers=markers)

    def _next_arrival_s(self, not_before_s: float) -> float:
        complete_s = self.start_s + (self._n_sent + _PACKET - 1) * self._period_s
        delay_s = self._link.delay_s + self._rng.exponential(self._link.jitter_s)
        delay_s += burst_delay_s(complete_s, self._link.burst_s, self._rng)
        return max(not_before_s, complete_s + delay_s)

    def _insert_marker(self, code: int) -> None:
        self._markers.append((self._clock.now(), code))

    def _stop(self) -> None:
        self._stop_s = min(self._stop_s, self._clock.now())

    def _release(self) -> None:
        self._markers.clear()
