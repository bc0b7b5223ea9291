"""A run's clocks, each fitted to the host's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from calibration.profile import Delay
from drivers.arrays import Floats
from drivers.sound.dropouts import TICKS_TO_CATCH_UP, unflagged_losses_s
from drivers.sound.interface import CardInfo, Tick
from rig.journal.notes import BoxReadings, CardTicks
from rig.journal.records import Journal
from rig.timing.clockfit import ClockFit, fit_lower_edge, fit_round_trips
from rig.timing.stream import Stream

# Monitors, sound cards and wired amplifiers seldom lag by more. It is not a measurement.
UNCALIBRATED = Delay(seconds=0.0, error_s=0.05)

_BUFFERED_S = 0.6
_SMALLEST_STEP_S = 0.03


class Dropout(NamedTuple):
    at_s: float  # on the sound stream's own clock
    lost_s: float  # by which the stream fell behind


@dataclass(frozen=True)
class Clocks:
    stream: Stream
    amplifier_delay: Delay
    box: ClockFit | None
    dac: ClockFit | None
    adc: ClockFit | None
    dropouts: list[Dropout]

    def in_stream(self, host_s: ArrayLike, error_s: ArrayLike) -> tuple[Floats, Floats]:
        """Convert host times to times in the EEG, each with its largest error."""
        clock, delay = self.stream.clock, self.amplifier_delay
        onset_s = clock.to_device(np.add(host_s, delay.seconds))
        return onset_s, np.add(
            error_s, clock.error_s(onset_s) + delay.error_s
        ) + self.stream.doubt_s(onset_s)

    def sound_doubt_s(self, at_s: float) -> float:
        """The extra error of a sound near a dropout, which may have played before or after it."""
        return sum(one.lost_s for one in self.dropouts if abs(one.at_s - at_s) < _BUFFERED_S)


def fit_clocks(journal: Journal, stream: Stream) -> Clocks:
    pings = [ping for note in journal.notes_of(BoxReadings) for ping in note.pings]
    ticks = [tick for note in journal.notes_of(CardTicks) for tick in note.ticks]
    dac, adc, dropouts = None, None, list[Dropout]()
    if ticks and (card := journal.header.card):
        dac, adc, dropouts = _fit_card(ticks, card)
    return Clocks(
        stream=stream,
        amplifier_delay=journal.header.profile.amplifier_delay or UNCALIBRATED,
        box=fit_round_trips(*np.array(pings).T) if pings else None,
        dac=dac,
        adc=adc,
        dropouts=dropouts,
    )


def _fit_card(ticks: list[Tick], card: CardInfo) -> tuple[ClockFit, ClockFit, list[Dropout]]:
    """Fit the sound card's clock, and find its dropouts, even those that it did not report."""
    frame, dac_s, adc_s, flagged = np.array(ticks).T
    card_s, n_ticks = frame / card.rate, TICKS_TO_CATCH_UP
    lag_s = np.pad(dac_s - card_s, (0, n_ticks - 1), constant_values=-np.inf)
    least_s = sliding_window_view(lag_s, n_ticks).min(axis=1)
    steps_s = np.zeros(card_s.size)
    steps_s[1 : 1 - n_ticks] = np.diff(least_s[: 1 - n_ticks])
    broken = (flagged > 0) | (steps_s > _SMALLEST_STEP_S)
    if not card.flags_dropouts:
        losses_s = unflagged_losses_s(ticks, card.rate)
        broken, steps_s = broken | (losses_s > 0), np.maximum(steps_s, losses_s)
    breaks_s = card_s[broken].tolist()
    sure = ~broken | broken.all()  # timestamps are erratic while a stream picks up again
    dac, adc = (fit_lower_edge(card_s[sure], at_s[sure], breaks_s) for at_s in (dac_s, adc_s))
    return dac, adc, list(map(Dropout, breaks_s, np.abs(steps_s[broken]).tolist()))
