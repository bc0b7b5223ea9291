"""What a file's counter and timestamps say about its rate and its lost samples."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import scipy  # which imports scipy.ndimage only once it is used

from analysis.computing.arrays import Floats, Ints
from analysis.errors import StudyError
from analysis.importing.request import SFREQ_RANGE_HZ, Request

RATE_TOLERANCE = 0.05
# The clock is judged on this many samples at a time, which fit in memory.
STRETCH = 2**18
# Words that show a stated rate to be another signal's, or the EEG's before it was resampled.
OTHER_RATE = re.compile(
    r"(?<![a-z])(acc(el|(?![a-z]))|gyro|imu(?![a-z])|motion|aux|ppg|audio|sound|video|stim|orig)",
    re.IGNORECASE,
)

_USUAL_HZ = np.array(
    [*(base * 2**n for base in (100, 125, 128, 150) for n in range(8)), 160, 220, 5000, 10_000]
)
_WINDOW_S = 2.0
# If the timestamps jitter, a shorter gap cannot be told from a late packet.
_SMALLEST_JITTERY_GAP_S = 0.03
_SMALLEST_CONFIRMED_S = 0.1
_RESET_S = 1.0
_LONGEST_BACKLOG_S = 60
_MOST_DRIFT = 1e-3  # of the delay, through a slightly wrong rate
_SLOWEST_EEG_HZ = 20
_WILD_STEPS = 100


@dataclass(frozen=True)
class Breaks:
    pauses: dict[int, int] = field(default_factory=dict)  # sample: number lost just before it
    joins: list[int] = field(default_factory=list)  # the samples before which the clock jumps back
    late: list[slice] = field(default_factory=list)  # the samples of each backlog


def stretches(n_samples: int) -> Iterator[tuple[int, int]]:
    """Split the samples into (start, stop) ranges that overlap by one, so no step is missed."""
    bounds = np.linspace(0, n_samples - 1, n_samples // STRETCH + 2).astype(int)
    return ((start, last + 1) for start, last in pairwise(bounds.tolist()))


def clock_role(values: Floats) -> str | None:
    """What a nameless signal is, if it rises far more often than it falls."""
    steps = np.diff(values)
    if np.sum(steps > 0) <= 10 * np.sum(steps < 0) + 10:
        return None
    return "counter" if np.median(steps) == 1 else "time"


def unwound(stamps: Floats) -> tuple[Floats, list[int]]:
    """Times that run on where they began again, as in a table of trials, and those samples."""
    steps = np.diff(stamps)
    if not (steps < 0).any() or not (steps > 0).any():
        return stamps, []
    usual = np.median(steps[steps > 0])
    # One wild time makes a long jump that the next step undoes.
    undone = np.abs(steps[:-1] + steps[1:]) < np.abs(steps[1:]) / 10
    if (wild := 1 + np.flatnonzero(undone & (np.abs(steps[1:]) > _WILD_STEPS * usual))).size:
        stamps = stamps.copy()
        stamps[wild] = (stamps[wild - 1] + stamps[wild + 1]) / 2
        steps = np.diff(stamps)
    is_steady = np.mean(np.abs(steps[steps >= 0] / usual - 1) < 0.4) > 0.99
    back = (steps < -usual / 2) & (is_steady | (stamps[1:] == stamps[0]))
    # A time that only returns from a leap has not begun again.
    back &= np.maximum(np.append(0, steps[:-1]), np.append(steps[1:], 0)) < usual - steps / 2
    if not back.any():
        return stamps, []
    steps[back] = steps[np.abs(steps - usual / 2) <= usual].mean()
    return stamps[0] + np.append(0, np.cumsum(steps)), (np.flatnonzero(back) + 1).tolist()


def read_counter(counter: Floats, joins: Sequence[int] = ()) -> tuple[Ints, int | None]:
    """Each sample's index, allowing for lost ones, and the period at which the counter wraps.

    A counter that does not rise evenly tells nothing, and none does across a join.
    """
    counter = _by_sample(np.round(counter))
    steps = np.diff(counter)
    step = float(np.median(steps)) if steps.size else 0.0
    if not step >= 1 or np.mean(steps == step) < 0.75:
        return np.arange(counter.size), None
    turn = float(np.ptp(counter)) + step
    if (wraps := steps[steps < 0]).size > 2:
        turn = step - float(np.median(wraps))  # the median ignores a single wild value
    advances = np.maximum(1, np.round(steps % turn / step)).astype(np.int64)
    advances[[at - 1 for at in joins]] = 1
    return np.append(0, np.cumsum(advances)), round(turn / step) if wraps.size else None


def measure_rate(stamps: Floats, places: Ints) -> float | None:
    """The rate in samples per timestamp unit, robust to gaps, bursts and coarse rounding."""
    if _is_even(stamps, places):
        periods = np.diff(stamps) / np.diff(places)
        return float(1 / periods[np.abs(periods / np.median(periods) - 1) < 0.5].mean())
    steps = np.diff(stamps)
    if not 2 <= np.sum(steps > 0) >= np.sum(steps < 0):
        return None
    # Only the last sample of a burst has a time of its own.
    ends = np.flatnonzero(steps > max(0.0, _period(stamps, places) / 2))
    period = _period(stamps[ends], places[ends]) if ends.size > 1 else 0.0
    return 1 / period if period > 0 else None


def confirmed(stamps: Floats, places: Ints, rate: float, sfreq: float) -> Ints:
    """Remove long gaps that took no time, which come from a wild count or a repeated packet.

    `places` are the samples' indices by the counter. `rate` is in samples per timestamp unit.
    """
    lost = np.diff(places, prepend=-1) - 1
    long = np.flatnonzero(lost > _SMALLEST_CONFIRMED_S * sfreq)
    if not long.size or _is_even(stamps, np.arange(stamps.size)):
        return places  # times computed from the row number cannot show a loss
    delays, window = (stamps - stamps[0]) * rate - places, max(2, round(_WINDOW_S * sfreq))
    for at in sorted(long.tolist(), key=lambda at: -lost[at]):
        if delays[at : at + window].min() - delays[max(0, at - window) : at].min() < -lost[at] / 2:
            delays[at:] += lost[at]
            lost[at] = 0
    return np.asarray(np.cumsum(lost + 1) - 1)


def usual_rate(measured_hz: float) -> float | None:
    """The nominal rate that a measured one is close to, or None if there is none."""
    nearest = float(_USUAL_HZ[np.abs(np.log(_USUAL_HZ / measured_hz)).argmin()])
    if abs(nearest / measured_hz - 1) < 0.01:
        return nearest
    whole = round(measured_hz)
    return float(whole) if abs(whole - measured_hz) < 2e-5 * measured_hz else None


def settle_rate(request: Request, stated_hz: float | None, measured_hz: float | None) -> float:
    """Choose the sample rate: the file's own, else --sfreq, else that of the timestamps."""
    offered = [hz for hz in (stated_hz, request.hints.sfreq) if hz]
    if measured_hz is None and not offered:
        raise StudyError(f"{request.path} does not say its sample rate. Give it with --sfreq.")
    if measured_hz is None:
        return offered[0]
    if measured_hz < _SLOWEST_EEG_HZ and not stated_hz:
        raise too_slow(request, measured_hz)
    if offered:
        sfreq = next((hz for hz in offered if agree(hz, measured_hz)), offered[0])
        if abs(sfreq / measured_hz - 1) > 0.01:
            request.note(
                f"it was read at {sfreq:g} Hz, but its timestamps run at {measured_hz:.4g} Hz. "
                "If they are right, import it into a new study with --sfreq."
            )
        return sfreq
    usual_hz = usual_rate(measured_hz)
    if usual_hz is None or not SFREQ_RANGE_HZ[0] <= usual_hz <= SFREQ_RANGE_HZ[1]:
        raise StudyError(
            f"The timestamps in {request.path} run at {measured_hz:.5g} Hz, which is not a usual "
            "rate. Give the amplifier's rate with --sfreq."
        )
    request.note(f"its rate, {usual_hz:g} Hz, was worked out from its timestamps.")
    return usual_hz


def too_slow(request: Request, measured_hz: float | None) -> StudyError:
    pace = "rows of band powers"
    if measured_hz:
        pace = "one row a second" if agree(measured_hz, 1) else f"{measured_hz:.2g} rows a second"
    return StudyError(
        f"{request.path} has only {pace}, which is no raw EEG. Record every sample: "
        "in Mind Monitor, set the recording interval to Constant."
    )


def agree(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz / other_hz - 1) < RATE_TOLERANCE


def find_breaks(
    stamps_s: Floats, places: Ints, turn: int | None = None, nominal_hz: float = 0.0
) -> Breaks:
    """Find the gaps, joins and backlogs that only the timestamps show.

    A packet can be late but never early, so a loss is a lasting rise in the least delay.
    """
    stamps_s, joins = unwound(stamps_s)
    breaks = Breaks(joins=joins)
    if (sfreq := measure_rate(stamps_s, places)) is None:
        return breaks
    even, span = _is_even(stamps_s, places), round(_WINDOW_S * sfreq)
    if not even and (between_hz := _rate_between_losses(stamps_s, places, sfreq, nominal_hz)):
        sfreq, span = between_hz, span // 4
    delays = (stamps_s - stamps_s[0]) * sfreq - places
    window = int(np.clip(span, 2, delays.size))
    least, slack = 0.5, 0.0
    if not even:
        floors = delays[: delays.size // window * window].reshape(-1, window).min(axis=1)
        wobble = np.quantile(np.abs(np.diff(floors)), 0.25) if floors.size > 4 else 0.0
        least = max(1.5, _SMALLEST_JITTERY_GAP_S * sfreq, 10 * wobble)
        slack = float(np.quantile(delays - scipy.ndimage.minimum_filter1d(delays, window), 0.75))
    least = max(least, (turn or 0) / 2)
    rises = np.diff(delays, prepend=delays[0])
    # Frequent losses lower the measured rate, after which each would seem to drain.
    drift = max(0.0, nominal_hz / sfreq - 1) if nominal_hz and agree(sfreq, nominal_hz) else 0.0
    for at in np.flatnonzero(rises < -_RESET_S * sfreq).tolist():
        fall = delays[max(0, at - window) : at].min() - delays[at : at + window].min()
        if fall > _RESET_S * sfreq:
            breaks.joins.append(at)
            delays[at:] += fall
    for at in sorted(np.flatnonzero(rises > least).tolist(), key=lambda at: -rises[at]):
        floor, after = delays[max(0, at - window) : at].min(), delays[at : at + window]
        lasting = min(after.min() - floor, rises[at] + slack)
        if lasting > least and not even:
            ahead = delays[at : at + round(_LONGEST_BACKLOG_S * sfreq)] - floor
            ahead += drift * np.arange(ahead.size)
            lasting = min(lasting, _undrained(ahead, window, least, at + ahead.size == delays.size))
        # At the very end, a late packet has none after it to show that it was only late.
        if lasting > (least if even or after.size > window / 2 else max(least, window / 2)):
            turns = round(lasting / turn) * turn if turn else 0
            breaks.pauses[at] = turns if abs(turns - lasting) < 0.1 * turns else round(lasting)
            delays[at:] -= breaks.pauses[at]
        if delays[at] - floor > least + 2 * slack:
            ahead = delays[at : at + round(_LONGEST_BACKLOG_S * sfreq)] - floor
            n_late = np.append(ahead < least / 4, True).argmax()
            breaks.late.append(slice(at, at + int(n_late)))
    return breaks


def _rate_between_losses(
    stamps_s: Floats, places: Ints, measured_hz: float, nominal_hz: float
) -> float | None:
    """The rate over short stretches, if losses are so frequent that they lower the measured one."""
    size = round(_WINDOW_S * measured_hz / 4)
    if not nominal_hz / measured_hz > 1 + _MOST_DRIFT or size < 2 or stamps_s.size < 16 * size:
        return None
    delays = (stamps_s - stamps_s[0]) * nominal_hz - places
    parts = delays[: delays.size // size * size].reshape(-1, size)
    promptest = parts.argmin(axis=1) + size * np.arange(len(parts))
    period_s = np.median(np.diff(stamps_s[promptest]) / np.diff(places[promptest]))
    shortfall = nominal_hz / measured_hz - 1
    return float(1 / period_s) if abs(nominal_hz * period_s - 1) < shortfall / 2 else None


def _undrained(delays: Floats, window: int, least: float, ends: bool) -> float:
    """What is left of a rise in the delay once the backlog has drained. All are in samples."""
    lowest = int((delays + _MOST_DRIFT * np.arange(delays.size)).argmin())
    # A backlog that is still draining when the recording ends is no loss either.
    if ends and lowest > delays.size - window / 4 > window / 2:
        late = delays[-window : -window // 2]
        if late.min() - delays[lowest] > least / 2:
            return 0.0
    return float(delays[lowest])


def _by_sample(counter: Floats) -> Floats:
    """A counter of samples, made from one that numbers packets of several."""
    starts = np.flatnonzero(np.diff(counter, prepend=np.nan))
    ids, lengths = counter[starts], np.diff(starts, append=counter.size)
    size = int(np.median(lengths))
    if size < 2 or ids.size < 8 or np.mean(lengths == size) < 0.75:
        return counter
    if (step := np.median(np.diff(ids))) < 1 or np.mean(np.diff(ids) == step) < 0.75:
        return counter
    firsts, n_before = np.round(ids / step) * size, max(0, size - lengths[0])
    # A Ganglion begins each second with packet 0 of one sample. 1 to 100, or 101 to 200, follow.
    if size == 2 and ids.max() <= 200 and set(lengths[1:-1][ids[1:-1] == 0]) == {1}:
        firsts, n_before = np.where(ids == 0, 0, 2 * ((ids - 1) % 100) + 1), n_before * (ids[0] > 0)
    within = np.arange(counter.size) - np.repeat(starts, lengths)
    within[: lengths[0]] += n_before
    return np.asarray(np.repeat(firsts, lengths) + np.minimum(within, size - 1))


def _period(stamps: Floats, places: Ints) -> float:
    """The median time per sample, measured between samples that lie well apart."""
    apart = min(max(1, stamps.size // 10), 1000)
    return float(np.median((stamps[apart:] - stamps[:-apart]) / (places[apart:] - places[:-apart])))


def _is_even(stamps: Floats, places: Ints) -> bool:
    """Whether the stamps were computed from a steady clock, and not taken on arrival."""
    periods = np.diff(stamps) / np.diff(places)
    if not periods.size or not (usual := np.median(periods)) > 0:
        return False
    if _period(stamps, places) > 3 * usual:
        return False  # bursts
    ratios = periods / usual
    single = ratios[ratios < 1.5]
    on_beat = np.mean(np.abs(single - 1) < 0.3) > 0.998 and single.size > 0.9 * ratios.size
    return bool(on_beat and np.ptp(np.cumsum(single - single.mean())) < 2)
