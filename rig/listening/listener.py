"""Confirming each sound, and its level, through the microphone while it plays."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from calibration.levels.acoustics import ULTRASOUND_HZ, decibels
from calibration.levels.matching import Powers, find_sound, heard_powers
from calibration.profile import Profile
from drivers.sound.interface import Block, Samples
from rig.journal.notes import Heard
from rig.stimuli.soundtrack import Clip

_KEPT_S = 3.0
# Around where a sound is due. In a longer stretch, the same tone of another trial would fit too.
_SLACK_S = 0.08
_WIDEST_BRACKET_DB = 6.0
_RESONANCE_DB = 5.0  # by which a room may raise or lower one tone


@dataclass(frozen=True)
class _Check:
    number: int
    clip: Clip
    frame: int  # of the stream, at which the clip starts
    stretch: slice


class Listener:
    def __init__(self, rate: int, profile: Profile, travel_s: float) -> None:
        """`travel_s` is how much later a sound comes back than the card's timestamps say."""
        self._rate, self._profile, self._travel_s = rate, profile, travel_s
        self._checks: deque[_Check] = deque()
        self._recent: deque[Block] = deque()
        self._first_gains_db: dict[tuple[int, int], float] = {}

    def expect(self, number: int, clip: Clip, frame: int) -> None:
        self._checks.extend(_Check(number, clip, frame, stretch) for stretch in clip.stretches)

    def hear(self, blocks: list[Block]) -> Iterator[Heard]:
        self._recent += blocks
        end, kept_from = blocks[-1].tick.frame + blocks[-1].n_frames, self._recent[0].tick.frame
        trip_s = np.median([block.tick.dac_s - block.tick.adc_s for block in blocks])
        lag, slack = (round(s * self._rate) for s in (trip_s + self._travel_s, _SLACK_S))
        while self._checks:
            check = self._checks[0]
            due = check.frame + check.stretch.start + lag
            stop = due + check.stretch.stop - check.stretch.start + slack
            if stop > end:
                break
            start = max(due - slack, kept_from)
            heard = np.concatenate([block.inputs["microphone"] for block in self._recent])
            heard = heard[start - kept_from : max(0, stop - kept_from)]
            yield self._judge(self._checks.popleft(), heard, start - check.stretch.start)
        while len(self._recent) > 1 and self._recent[1].tick.frame < end - _KEPT_S * self._rate:
            self._recent.popleft()

    def _judge(self, check: _Check, heard: Samples, first_frame: int) -> Heard:
        clip, played = check.clip, check.clip.samples[check.stretch]
        is_whole = heard.size >= played.size
        if not (is_whole and (match := find_sound(played, heard, self._rate, clip.listen_hz))):
            return Heard(number=check.number, frame=None)
        powers = heard_powers(played, heard[match.lag :][: played.size], self._rate)
        change_db = self._change_db(powers)
        # The same sound must come back as loud as it first did, calibrated or not.
        same = id(clip), 0 if clip.is_tone else check.stretch.start
        drift_db = match.gain_db - self._first_gains_db.setdefault(same, match.gain_db)
        allowance_db = _RESONANCE_DB * clip.is_tone
        beyond_db = change_db and change_db - np.clip(change_db, -allowance_db, allowance_db)
        dbfs, level_db = self._ultrasound(powers, clip) if clip.is_ultrasonic else (None, None)
        each_khz = np.bincount((powers.hz // 1000).astype(int), powers.total)[: self._rate // 2000]
        return Heard(
            number=check.number,
            frame=first_frame + match.lag,
            spread_frames=match.spread,
            change_db=change_db,
            off_db=max(drift_db, beyond_db or 0.0, key=abs),
            ultrasound_dbfs=dbfs,
            ultrasound_db=level_db,
            spectrum_dbfs=tuple(decibels(each_khz).round(1)) if clip.is_ultrasonic else (),
        )

    def _change_db(self, powers: Powers) -> float | None:
        """How far the level is from the calibration's prediction; None if it is not measurable."""
        speaker, microphone = self._profile.speaker, self._profile.microphone
        if not (speaker and microphone):
            return None
        expected = powers.played * speaker.power_gain(powers.hz)
        gain = microphone.power_gain(powers.hz) * (expected > 1e-3 * expected.max())
        if powers.played[gain > 0].sum() < powers.played.sum() / 2:
            return None
        # Late echoes are not coherent, and noise adds to the total: the truth lies between.
        low_db, high_db = (
            decibels((heard * gain).sum() / expected[gain > 0].sum())
            for heard in (powers.coherent, powers.total)
        )
        return float(np.clip(0, low_db, high_db)) if high_db - low_db < _WIDEST_BRACKET_DB else None

    def _ultrasound(self, powers: Powers, clip: Clip) -> tuple[float, float | None]:
        """The ultrasound's level in dBFS, and in dB SPL if the microphone is calibrated there."""
        power = powers.coherent * (powers.hz >= min(ULTRASOUND_HZ, clip.listen_hz))
        microphone = self._profile.microphone
        gain = microphone.power_gain(powers.hz) if microphone else 0 * power
        is_covered = power[gain > 0].sum() > 0.95 * power.sum()
        return float(decibels(power.sum())), float(decibels(power @ gain)) if is_covered else None
