"""Filtering some channels, and thinning them to what a screen can show."""

from collections.abc import Collection
from math import ceil
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field
from scipy import signal

from drivers.arrays import Floats
from rig.console.server.scope import Scope

_COLUMNS = 500
_SETTLING_S = 2.0


class View(BaseModel, frozen=True):
    """What one page has chosen to see. None of it touches the recording."""

    first: Annotated[int, Field(ge=0, le=10_000)] = 0
    count: Annotated[int, Field(ge=1, le=64)] = 32
    span_s: Annotated[float, Field(ge=1, le=20)] = 10
    low_hz: Annotated[float, Field(ge=0.05, le=20)] = 1
    high_hz: Annotated[float, Field(ge=21, le=10_000)] | None = 40
    notch: bool = False
    average: bool | None = None  # None uses the average only where there is no reference


class Traces:
    """Each column of samples becomes its lowest and its highest, so that no spike is hidden."""

    def __init__(self, scope: Scope, view: View, flat: Collection[str]) -> None:
        self._scope, stream = scope, scope.stream
        first = min(view.first, len(stream.ch_names) - 1)
        self.rows = list(range(first, len(stream.ch_names)))[: view.count]
        average = stream.unreferenced if view.average is None else view.average
        names = [stream.ch_names[row] for row in self.rows]
        # A dead channel must look dead, and not like the others' average upside down.
        self._shares = np.array([[average and n not in (*flat, *stream.not_eeg)] for n in names])
        self._sections = _design(view, stream.sfreq, scope.mains_hz)
        self._state: Floats | None = None
        self.per_column = max(2, round(view.span_s * stream.sfreq / _COLUMNS))
        n_columns = ceil(view.span_s * stream.sfreq / self.per_column)
        self.microvolts = np.full((len(names), 2 * n_columns), np.nan, np.float32)
        self._lead = (
            n_columns + ceil(_SETTLING_S * stream.sfreq / self.per_column)
        ) * self.per_column
        self._last = np.zeros((len(names), 1))
        self.end: int | None = None  # the index after the last sample shown

    def advance(self) -> bool:
        """Take in what is new. Returns whether there was enough for a column."""
        end = self._scope.end // self.per_column * self.per_column
        if self.end is None or not 0 <= end - self.end <= self._lead:
            self.end, self._state = end - self._lead, None
        if end == self.end:
            return False
        volts = self._scope.read([*self.rows, -1], self.end)[:, : end - self.end]
        points = _thinned(self._filtered(volts[:-1] - self._shares * volts[-1]), self.per_column)
        self.microvolts = np.hstack([self.microvolts, points])[:, -self.microvolts.shape[1] :]
        self.end = end
        return True

    def _filtered(self, volts: Floats) -> Floats:
        """A gap holds the last value while it is filtered, and is a gap again afterwards."""
        if not (known := np.isfinite(volts)).any():
            return volts
        if self._state is None:
            self._last = np.nan_to_num(np.take_along_axis(volts, known.argmax(axis=1)[:, None], 1))
            self._state = signal.sosfilt_zi(self._sections)[:, None] * self._last
        if not known.all():
            latest = np.maximum.accumulate(known * np.arange(1, volts.shape[1] + 1), axis=1)
            volts = np.take_along_axis(np.hstack([self._last, volts]), latest, axis=1)
        self._last = volts[:, -1:]
        filtered, self._state = signal.sosfilt(self._sections, volts, zi=self._state)
        return np.where(known, filtered, np.nan)


def _design(view: View, sfreq: float, mains_hz: int | None) -> Floats:
    sections = [signal.butter(2, min(view.low_hz, sfreq / 4), "high", fs=sfreq, output="sos")]
    if view.high_hz and view.high_hz < 0.49 * sfreq:
        sections.append(signal.butter(4, view.high_hz, fs=sfreq, output="sos"))
    for hz in ([mains_hz] if mains_hz else [50, 60]) if view.notch else []:
        if hz < sfreq / 2:
            sections.append(signal.tf2sos(*signal.iirnotch(hz, Q=25, fs=sfreq)))
    return np.vstack(sections)


def _thinned(volts: Floats, per_column: int) -> NDArray[np.float32]:
    columns = volts.reshape(len(volts), -1, per_column)
    places = np.sort(np.stack([columns.argmin(axis=2), columns.argmax(axis=2)], axis=2), axis=2)
    points = np.take_along_axis(columns, places, axis=2).reshape(len(volts), -1)
    return (1e6 * points).astype(np.float32)
