"""Short, quiet noises before a run, to prove the path from the card to the microphone."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from calibration.levels.acoustics import decibels, measure_spectra
from calibration.levels.loudness import Loudness
from calibration.levels.matching import LONGEST_ROUND_TRIP_S, find_sound
from calibration.profile import Curve
from drivers.clock import Clock
from drivers.sound.interface import Samples, SoundCard
from rig.errors import RigError
from rig.stimuli.music import ramped

MAX_CHANGE_DB = 3.0

_LEVEL_DB = 50.0
_SECONDS = 0.3
_ECHO_S = 0.2
_TRIES = 3
_AUDIBLE_HZ = (700, 2800)
# The sync pulse is some 50 dB louder than the probe, so a faint leak matters. Each step is taken
# only if the one before it was not heard.
_SYNC_STEPS_DB = (0, 20, 40)
_SYNC_PEAK = 0.4
_MAX_LEAK_DB = -60.0  # against the speaker; a card's own crosstalk is fainter


@dataclass(frozen=True)
class Echo:
    """What came back of one noise."""

    samples: Samples
    gain_db: float  # from the output to the input
    travel_s: float  # beyond the card's own round trip


class Probe:
    def __init__(self, card: SoundCard, clock: Clock, loudness: Loudness) -> None:
        """Plays the first noise, and refuses a speaker that cannot be heard."""
        self._card, self._clock, self._loudness = card, clock, loudness
        self._rate = card.settings.rate
        if not (echo := self._listen_for(*_AUDIBLE_HZ)):
            raise RigError(
                "The microphone did not hear the speaker's test sound. Check that both are on and "
                "unmuted, and that speaker_channel and microphone_channel in [sound] are right."
            )
        self.echo = echo

    @property
    def full_scale_db(self) -> float:
        """The dB SPL of an RMS of 1 at the input, assuming that the noise was as loud as meant."""
        played_dbfs = decibels(np.mean(self._noise(*_AUDIBLE_HZ) ** 2))
        return float(_LEVEL_DB - played_dbfs - self.echo.gain_db)

    def check_level(self, margin_db: float = np.inf) -> float | None:
        """Returns by how many decibels the level has changed since its calibration, if any."""
        profile = self._loudness.profile
        if not (profile.speaker and profile.microphone):
            return None
        for _ in range(_TRIES - 1):  # a dropout loses part of the noise, which then seems quiet
            if self._change_db(profile.microphone) < -MAX_CHANGE_DB:
                self.echo = self._listen_for(*_AUDIBLE_HZ) or self.echo
        change_db = self._change_db(profile.microphone)
        if not -MAX_CHANGE_DB <= change_db <= min(MAX_CHANGE_DB, margin_db):
            raise RigError(
                f"The test sound is {change_db:+.1f} dB from its calibrated level, so a volume "
                "knob or the microphone has moved. Put it back, or run eegrig calibrate speaker."
            )
        return change_db

    def hears_ultrasound(self, above_hz: float) -> bool:
        return self._listen_for(1.15 * above_hz, 1.15 * above_hz + 3000) is not None

    def check_sync_is_silent(self) -> None:
        noise, channel = self._noise(*_AUDIBLE_HZ), self._card.settings.sync_channel
        for step_db in _SYNC_STEPS_DB:
            gain = min(10 ** (step_db / 20), _SYNC_PEAK / float(np.abs(noise).max()))
            echo = self._play(noise * np.float32(gain), _AUDIBLE_HZ[0], channel)
            if echo and echo.gain_db > self.echo.gain_db + _MAX_LEAK_DB:
                raise RigError(
                    f"The microphone hears sync_channel {channel}, whose pulse is far too loud for "
                    "a speaker. Wire that channel to the sensor alone, or remove sync_channel "
                    "from [sound]."
                )

    def _change_db(self, microphone: Curve) -> float:
        spectra = measure_spectra(heard := self.echo.samples, self._rate)
        band = 1.0 * (spectra.hz > 0.9 * _AUDIBLE_HZ[0]) * (spectra.hz < 1.1 * _AUDIBLE_HZ[1])
        stretch_db = decibels(heard.size / self._rate / _SECONDS)
        return float(spectra.level_db(microphone, band) + stretch_db - _LEVEL_DB)

    def _noise(self, low_hz: float, high_hz: float) -> Samples:
        white = np.random.default_rng(0).normal(size=round(_SECONDS * self._rate))
        band = signal.butter(8, [low_hz, high_hz], "band", fs=self._rate, output="sos")
        noise = ramped(signal.sosfilt(band, white), self._rate, 0.02)
        noise *= self._loudness.gain(measure_spectra(noise, self._rate), _LEVEL_DB)
        return noise

    def _listen_for(self, low_hz: float, high_hz: float) -> Echo | None:
        noise = self._noise(low_hz, high_hz)
        return next(filter(None, (self._play(noise, low_hz) for _ in range(_TRIES))), None)

    def _play(self, noise: Samples, low_hz: float, channel: int | None = None) -> Echo | None:
        take = self._card.play_and_listen(noise, LONGEST_ROUND_TRIP_S, self._clock, channel)
        heard = take.inputs["microphone"]
        if not (match := find_sound(noise, heard, self._rate, low_hz)):
            return None
        trip_s = np.median([tick.dac_s - tick.adc_s for tick in take.ticks])
        return Echo(
            samples=heard[match.lag :][: noise.size + round(_ECHO_S * self._rate)],
            gain_db=match.gain_db,
            travel_s=float(match.lag / self._rate - trip_s),
        )
