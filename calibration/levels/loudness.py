"""How loud the speaker is taken to be. Whatever is not known is taken at its worst."""

from collections.abc import Sequence
from dataclasses import dataclass

from calibration.levels.acoustics import Spectra
from calibration.profile import Curve, Profile

# The full-scale level assumed for an uncalibrated speaker. It sets gains, but is never reported.
STAND_IN_DB = 96.0


def flat(db: float, peak_db: float | None = None) -> Curve:
    return Curve(hz=(10, 200_000), db=(db, db), peak_db=(peak_db or db,) * 2)


@dataclass(frozen=True)
class Loudness:
    """The speaker's assumed loudness. `earlier` holds all its calibrations, in force or not."""

    profile: Profile
    earlier: Sequence[Profile] = ()

    @property
    def speaker(self) -> Curve | None:
        return self.profile.speaker

    @property
    def doubt_db(self) -> float:
        """By how much any sound may be louder than the calibration says."""
        return self.profile.doubt_db or 0.0

    @property
    def ceiling(self) -> Curve:
        """A flat curve at the loudest band ever measured, for sounds that are not calibrated."""
        curves = [] if self.speaker else [flat(STAND_IN_DB)]
        curves += [
            one.speaker.raised(one.doubt_db or 0.0)
            for one in (self.profile, *self.earlier)
            if one.speaker
        ]
        peaks_db = (max(curve.peak_db or curve.db) for curve in curves)
        return flat(max(max(curve.db) for curve in curves), max(peaks_db))

    def curve(self, spectra: Spectra) -> Curve:
        """The speaker's response to this sound."""
        speaker = self.speaker
        if speaker and spectra.power(speaker.hz[0], speaker.hz[-1]) > spectra.power(20) / 2:
            return speaker
        return self.ceiling

    def gain(self, spectra: Spectra, level_db: float) -> float:
        """The factor that brings a sound to this level at the ear, or below it."""
        now_db = spectra.level_db(self.curve(spectra).worst_case(for_tones=False))
        return float(10 ** ((level_db - now_db) / 20))

    def microphone(self, guess_db: float) -> Curve:
        """The microphone's curve for enforcing limits. `guess_db` is its guessed full scale."""
        if self.profile.microphone:
            return self.profile.microphone.raised(self.doubt_db)
        known = (one.microphone for one in self.earlier if one.microphone)
        return flat(max([guess_db, *(microphone.at(1000) for microphone in known)]))
