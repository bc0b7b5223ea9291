"""Bringing a rig's saved calibrations into force as its devices open."""

from collections.abc import Callable, Mapping

from calibration.profile import Delay, Profile
from calibration.store import OLD, Calibration, Kind, Mode
from drivers.amplifiers.interface import StreamInfo
from drivers.display.interface import DisplaySettings, Screen
from drivers.sound.interface import CardInfo, SoundSettings


def amplifier_mode(stream: StreamInfo) -> Mode:
    return {"device": stream.device, "sfreq": stream.sfreq, "channels": len(stream.ch_names)}


def display_mode(settings: DisplaySettings, screen: Screen) -> Mode:
    return {
        "screen": settings.screen,
        "size": f"{screen.width_px} × {screen.height_px}",
        "refresh_hz": round(screen.refresh_hz / 5) * 5,  # it is measured anew at each run
        "vsync": "on" if screen.vsync else "off",
    }


def speaker_mode(settings: SoundSettings, card: CardInfo | None) -> Mode:
    """The settings that a speaker's calibration depends on. `card` is None until it is open."""
    # A stream of one channel reaches both speakers, which is up to 6 dB louder than one of two.
    keys = {"rate", "speaker_channel"}  # the card's timestamps allow for its buffer
    mode = settings.model_dump(include=keys) | {"output channels": settings.n_outputs}
    return mode | ({"device": card.device} if card else {})


class InForce:
    """Builds a run's profile from what the rig file declares and the calibrations that hold."""

    def __init__(
        self, declared: Profile, saved: Mapping[Kind, Calibration], warn: Callable[[str], None]
    ) -> None:
        self._saved, self._warn = saved, warn
        self.profile = declared

    def add_amplifier(self, stream: StreamInfo) -> None:
        """Apply one delay: the measured one, or else the declared one, or else the maker's."""
        for doubt in stream.doubts:
            self._warn(doubt)
        stated = {}
        if stream.delay_s is not None and not self.profile.amplifier_delay:
            stated["amplifier_delay"] = Delay(seconds=stream.delay_s, error_s=stream.delay_error_s)
        if stream.trigger_lead_s:
            stated["trigger_lead"] = Delay(seconds=stream.trigger_lead_s, error_s=1 / stream.sfreq)
        self.profile = self.profile.model_copy(update=stated)
        self.add("amplifier", amplifier_mode(stream))

    def add_display(self, settings: DisplaySettings, screen: Screen) -> Screen:
        """Returns the screen with its calibrated geometry, unless the rig file gives one."""
        self.add("display", display_mode(settings, screen))
        known = self.profile.model_dump(include={"px_per_cm", "distance_cm"}, exclude_none=True)
        if screen.geometry_assumed and known:
            return screen.model_copy(update=known | {"geometry_assumed": False})
        return screen

    def add(self, kind: Kind, mode: Mode) -> None:
        if calibration := self._saved.get(kind):
            again = f"Run eegrig calibrate {kind}."
            if changes := calibration.changes(mode):
                self._warn(f"The {kind}'s calibration is not used, since {changes}. {again}")
            elif calibration.age > OLD:
                self._warn(f"The {kind}'s calibration is {calibration.age.days} days old. {again}")
        self.profile = self.with_(kind, mode)

    def with_(self, kind: Kind, mode: Mode) -> Profile:
        calibration = self._saved.get(kind)
        if calibration and not calibration.changes(mode):
            return calibration.applied_to(self.profile)
        return self.profile
