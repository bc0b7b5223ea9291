"""A plan's sounds at their levels, made ready and checked before the run."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from analysis.for_rig.files import file_sha256
from calibration.levels.acoustics import ULTRASOUND_HZ, Spectra, decibels, measure_spectra
from calibration.levels.exposure import worst_excess
from calibration.levels.loudness import Loudness
from calibration.profile import Curve
from drivers.sound.interface import Samples
from protocols.sounds import Music, Sound, Tone
from protocols.timeline import Play, Step
from rig.errors import RigError
from rig.setup.allowances import Allow
from rig.stimuli import music
from rig.stimuli.composer import compose

MIN_ULTRASOUND_STREAM = 96_000
MAX_SOUND_S = 3600
TONE_RAMP_S = 0.005
PREDICTED_LEVEL = "level_predicted_db"
# A mixer that secretly runs at 48 kHz still passes the ultrasound below this.
BEYOND_48K_HZ = 24_500

_BOTTOM_HZ = 100
_ULTRASOUND_BAND_HZ = 17_800  # where the 20 kHz third octave begins
_MAX_UNMEASURED = 0.05
_NEGLIGIBLE_DB = 50.0  # of ultrasound that nobody asked for


@dataclass(frozen=True)
class Clip:
    samples: Samples
    listen_hz: float  # a microphone confirms it above this frequency
    stretches: list[slice]  # and in these
    details: dict[str, float]
    is_tone: bool

    @property
    def is_ultrasonic(self) -> bool:
        return self.listen_hz > _BOTTOM_HZ


@dataclass(frozen=True)
class _Source:
    samples: Samples
    spectra: Spectra
    has_ultrasound: bool


class Soundtrack:
    def __init__(
        self,
        steps: Sequence[Step],
        rate: int,
        loudness: Loudness,
        allowed: Collection[Allow],
        *,
        can_compose: bool,
    ) -> None:
        self._rate, self._loudness, self._allowed = rate, loudness, allowed
        self._speaker, self._can_compose = loudness.speaker, can_compose
        self.checksums: dict[str, str] = {}
        self.margin_db = np.inf  # between the loudest sound and its limit
        sounds = list(dict.fromkeys(step.sound for step in steps if isinstance(step, Play)))
        if sum(sound.seconds for sound in sounds) > MAX_SOUND_S:
            raise RigError("A run is limited to one hour of different sounds. Split it up.")
        self._read = lru_cache(maxsize=1)(self._read_excerpt)
        self.clips = {sound: self._clip(sound) for sound in sounds}
        self._read.cache_clear()
        for number, clip in enumerate(self.clips.values()):
            self.checksums[f"sound {number}"] = hashlib.sha256(clip.samples.data).hexdigest()

    @property
    def is_calibrated(self) -> bool:
        return all(PREDICTED_LEVEL in clip.details for clip in self.clips.values())

    def _clip(self, sound: Sound) -> Clip:
        if isinstance(sound, Tone):
            source = self._tone(sound)
            samples, ultrasonic = source.samples, source.has_ultrasound
        else:
            source = self._read(sound.file, sound.owner, sound.start, sound.seconds)
            self._check_piece(sound, source)
            samples = music.take_part(source.samples, self._rate, sound.part)
            ultrasonic = sound.part == "ultrasound" or (
                sound.part == "both" and source.has_ultrasound
            )
        gain = self._loudness.gain(source.spectra, sound.level_db)
        samples = samples * np.float32(gain)
        spectra = measure_spectra(samples, self._rate)
        worst_case = self._loudness.curve(spectra).worst_case(for_tones=True)
        above = (spectra.hz > ULTRASOUND_HZ + music.TRANSITION_HZ).astype(np.float64)
        ultrasonic |= spectra.loudest_db(worst_case, above) > _NEGLIGIBLE_DB
        details = {"gain_db": round(float(decibels(gain**2)), 2)}
        from_hz = _ULTRASOUND_BAND_HZ if ultrasonic else _BOTTOM_HZ
        if self._speaker and _covers(self._speaker, spectra, from_hz):
            details[PREDICTED_LEVEL] = round(spectra.level_db(self._speaker), 1)
        self._check_level(sound, samples, spectra)
        if ultrasonic:
            self._check_ultrasound(calibrated=PREDICTED_LEVEL in details)
            if spectra.power(BEYOND_48K_HZ) > 0.01 * spectra.power(from_hz):
                from_hz = BEYOND_48K_HZ
        stretches = _telling_seconds(samples, self._rate, from_hz)
        return Clip(samples, from_hz, stretches, details, isinstance(sound, Tone))

    def _tone(self, tone: Tone) -> _Source:
        if tone.hz > 0.46 * self._rate:
            raise RigError(
                f"A {self._rate} Hz stream cannot carry {tone.hz:g} Hz. Raise rate in [sound]."
            )
        wave = np.sin(
            2 * np.pi * tone.hz / self._rate * np.arange(round(tone.seconds * self._rate))
        )
        ultrasonic = tone.hz >= _ULTRASOUND_BAND_HZ
        ramp_s = music.RAMP_S if ultrasonic else TONE_RAMP_S
        samples = music.ramped(wave.astype(np.float32), self._rate, ramp_s)
        return _Source(samples, measure_spectra(samples, self._rate), ultrasonic)

    def _read_excerpt(
        self, file: Path | None, owner: str | None, start_s: float, seconds: float
    ) -> _Source:
        if file is None and not self._can_compose:
            raise RigError("This protocol needs music. Name it with --set music=PATH.")
        if file is None:
            samples = compose(owner, seconds, self._rate)
            return _Source(samples, measure_spectra(samples, self._rate), True)
        channels, rate = music.read_music(file, start_s, seconds)
        self.checksums[f"music {owner or len(self.checksums)}"] = file_sha256(file)
        mono = channels.mean(axis=1)
        if mono.std() < 1e-6:
            raise RigError(
                f"{file} is silent in that part, or its channels cancel. Use another piece."
            )
        samples = music.resampled(mono, rate, self._rate)
        spectra = measure_spectra(samples, self._rate)
        return _Source(samples, spectra, music.has_ultrasound(mono, rate))

    def _check_piece(self, piece: Music, source: _Source) -> None:
        if piece.part != "ultrasound" or piece.file is None:
            return
        if source.spectra.power(0, _ULTRASOUND_BAND_HZ) < 0.01 * source.spectra.power():
            raise RigError(
                f"{piece.file} is already filtered. The level is set by the audible music, so this "
                "would be tens of decibels too loud. Give the whole piece."
            )
        if source.has_ultrasound:
            return
        music.require_ultrasound_rate(piece.file, music.read_music(piece.file, seconds=0)[1])
        if Allow.NOISE_FLOOR not in self._allowed:
            raise RigError(
                f"{piece.file} has no ultrasound: above 22 kHz there is nothing but a noise floor. "
                f"Use another recording, or add --allow {Allow.NOISE_FLOOR}."
            )

    def _check_level(self, sound: Sound, samples: Samples, spectra: Spectra) -> None:
        doubt_db = self._loudness.doubt_db
        curve = self._loudness.curve(spectra).raised(doubt_db)
        excess_db, limit = worst_excess(samples, spectra, curve)
        self.margin_db = min(self.margin_db, -excess_db)
        if 0 < excess_db < doubt_db:
            raise RigError(
                f"The speaker's last two calibrations differ by {doubt_db:.0f} dB, and by the "
                f"earlier this sound would pass the limit of {limit}. Run eegrig calibrate speaker "
                "at a terminal, or with --accept-changes."
            )
        if excess_db > 0:
            raise RigError(
                f"At {sound.level_db:g} dB, this sound would pass the limit of {limit} by "
                f"{excess_db:.1f} dB. Set level_db to {np.floor(sound.level_db - excess_db):g} "
                "or less."
            )
        if (over_db := decibels(np.abs(samples).max() ** 2)) > 0:
            raise RigError(
                f"At {sound.level_db:g} dB, this sound would clip by {over_db:.1f} dB. "
                "Lower level_db, or turn the speaker up and calibrate it again."
            )

    def _check_ultrasound(self, calibrated: bool) -> None:
        if self._rate < MIN_ULTRASOUND_STREAM:
            raise RigError(
                f"Ultrasound cannot be played at {self._rate} Hz. "
                f"Set rate = {MIN_ULTRASOUND_STREAM} in [sound], on a card that has that rate."
            )
        if not calibrated and Allow.UNCALIBRATED not in self._allowed:
            top = f"above {self._speaker.hz[-1] / 1000:.0f} kHz" if self._speaker else "at all"
            raise RigError(
                f"The speaker is not calibrated {top}, so the ultrasound's level is unknown. Run "
                "eegrig calibrate speaker with a microphone that reaches the ultrasound, or set "
                f"the level with a meter and add --allow {Allow.UNCALIBRATED}."
            )


def _telling_seconds(samples: Samples, rate: int, from_hz: float) -> list[slice]:
    """The stretches that the microphone listens for: every fifth second that is not a pause."""
    seconds = [slice(at, min(at + rate, samples.size)) for at in range(0, samples.size, 5 * rate)]
    seconds = [one for one in seconds if not one.start or one.stop - one.start == rate]
    power = [measure_spectra(samples[one], rate).power(from_hz) for one in seconds]
    return [one for one, own in zip(seconds, power, strict=True) if own > 0.01 * max(power)]


def _covers(speaker: Curve, spectra: Spectra, from_hz: float) -> bool:
    """Whether the calibration reaches nearly all of the sound above `from_hz`."""
    covered = spectra.power(max(from_hz, speaker.hz[0]), speaker.hz[-1])
    return covered >= (1 - _MAX_UNMEASURED) * spectra.power(from_hz)
