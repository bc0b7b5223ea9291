"""A simulated timing box, with a drifting clock, a slow connection and missed edges."""

from dataclasses import dataclass

import numpy as np

from drivers.boxes.interface import Edge, Line, Ping
from drivers.clock import Clock

_TICK_S = 4e-6


@dataclass(frozen=True)
class Box:
    """The simulated box's true drift, delays and error rates."""

    drift_ppm: float = -60.0
    transit_s: float = 0.0006  # each way, at the least
    jitter_s: float = 0.0005  # the mean of a further, exponential delay
    burst_s: float = 0.0  # the longest delay in a burst
    missed: float = 0.0  # the fraction of edges that it does not see
    spurious: float = 0.0  # false edges for each true one


class SimulatedBox:
    name = "simulated timing box"
    resolution_s = _TICK_S

    def __init__(self, clock: Clock, box: Box, rng: np.random.Generator) -> None:
        self._clock, self._box, self._rng = clock, box, rng
        self._edges: list[Edge] = []

    def sense(self, line: Line, rising: bool, time_s: float) -> None:
        times_s = [time_s] * (self._rng.random() >= self._box.missed)
        if self._rng.random() < self._box.spurious:
            times_s.append(time_s + self._rng.uniform(-0.5, 0.5))
        self._edges += [Edge(line, rising, self._reading_s(at_s)) for at_s in times_s]

    def open(self) -> None:
        self._edges.clear()

    def read(self) -> tuple[list[Edge], list[Ping]]:
        box, arrival_s = self._box, self._clock.now()
        there_s, back_s = box.transit_s + self._rng.exponential(box.jitter_s, 2)
        back_s += burst_delay_s(arrival_s, box.burst_s, self._rng)
        # A sound's edge is known before it comes, as the card is written ahead.
        now_s = self._reading_s(arrival_s)
        edges = [edge for edge in self._edges if edge.device_s <= now_s]
        self._edges = [edge for edge in self._edges if edge.device_s > now_s]
        ping = Ping(arrival_s - back_s - there_s, self._reading_s(arrival_s - back_s), arrival_s)
        return edges, [ping]

    def close(self) -> None:
        self._edges.clear()

    def _reading_s(self, time_s: float) -> float:
        return (time_s * (1 + self._box.drift_ppm * 1e-6) - 987) // _TICK_S * _TICK_S


def burst_delay_s(time_s: float, longest_s: float, rng: np.random.Generator) -> float:
    """The extra delay of a burst of late packets, which lasts two seconds in every seven."""
    return rng.uniform(longest_s / 2, longest_s) if longest_s and time_s % 7 < 2 else 0.0
