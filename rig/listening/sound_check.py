"""Making sure that a run's sounds are safe, and that they get through, before any is played."""

from collections.abc import Collection
from pathlib import Path

from analysis import Progress
from calibration.levels.loudness import Loudness
from calibration.levels.watchdog import Watchdog
from drivers.clock import Clock
from drivers.sound.interface import CardInfo, SoundCard, SoundSettings
from rig.errors import RigError
from rig.listening import sync_wiring
from rig.listening.listener import Listener
from rig.listening.probe import Probe
from rig.setup.allowances import Allow
from rig.stimuli.soundtrack import BEYOND_48K_HZ, Soundtrack

RAISE_THE_RATE = "Set the system's mixer to 96 kHz, or name the card itself as device in [sound]."
CONFIRM_SYNC = (
    f"Confirm its wiring once with eegrig check at a terminal, or add --allow {Allow.SYNC_PULSE}."
)


def check_playable(
    info: CardInfo,
    soundtrack: Soundtrack,
    loudness: Loudness,
    progress: Progress,
    *,
    simulated: bool,
) -> None:
    """Refuse sound that cannot play. It may ask the operator, so call it before a window opens."""
    for warning in info.doubts:
        progress.warn(warning)
    if BEYOND_48K_HZ in _ultrasonic_hz(soundtrack) and (doubt := resampling(info)):
        raise RigError(f"{doubt} {RAISE_THE_RATE}")
    if not (
        soundtrack.is_calibrated or agrees_to_uncalibrated(loudness, progress, simulated=simulated)
    ):
        raise RigError("Nothing was played. Run eegrig calibrate speaker.")


def check_with_microphone(
    card: SoundCard, clock: Clock, info: CardInfo, soundtrack: Soundtrack, loudness: Loudness
) -> tuple[CardInfo, Listener, Watchdog]:
    """Play the test sounds. Returns what they showed, and what will listen during the run."""
    probe, ultrasonic_hz = Probe(card, clock, loudness), _ultrasonic_hz(soundtrack)
    found: dict[str, object] = {}
    if card.settings.sync_channel:  # first, since adding it can change the level too
        probe.check_sync_is_silent()
        found["sync"] = "measured silent"
    found["level_change_db"] = probe.check_level(soundtrack.margin_db)
    if ultrasonic_hz and not probe.hears_ultrasound(max(ultrasonic_hz)):
        raise RigError(
            "The microphone hears the speaker, but no ultrasound. The system may be resampling "
            f"to 48 kHz. {RAISE_THE_RATE} "
            "If the microphone cannot hear ultrasound, remove microphone_channel."
        )
    microphone = loudness.microphone(probe.full_scale_db)
    is_sure = bool(loudness.profile.microphone and not loudness.doubt_db)
    return (
        info.model_copy(update=found),
        Listener(info.rate, loudness.profile, probe.echo.travel_s),
        Watchdog(card, microphone, calibrated=is_sure),
    )


def resampling(card: CardInfo) -> str | None:
    if card.mixer_rate and card.mixer_rate <= 2 * BEYOND_48K_HZ < card.rate:
        return f"The system is resampling to {card.mixer_rate / 1000:g} kHz, which ends ultrasound."
    return None


def agrees_to_uncalibrated(loudness: Loudness, progress: Progress, *, simulated: bool) -> bool:
    """Ask the operator. A script cannot be asked, so it gets a warning and counts as agreeing."""
    doubt = "The speaker is not calibrated, so its level is neither known nor limited."
    if loudness.speaker:
        doubt = "Part of the sound lies outside the speaker's calibration, at an unknown level."
    elif loudness.earlier:
        doubt = (
            "The speaker has no calibration in force, so its level is not known. It is played as "
            "quietly as the loudest earlier calibration on this computer requires."
        )
    question = f"{doubt} Play it, with the volume low or nobody listening?"
    if simulated or (answer := progress.ask(question)) is None:
        progress.warn(doubt)
        return True
    return answer


def with_sync_wiring(
    card: CardInfo,
    settings: SoundSettings,
    folder: Path | None,
    allowed: Collection[Allow],
    progress: Progress,
) -> CardInfo:
    """Without a microphone, the sync pulse is used only if the operator vouches for its wiring."""
    if Allow.SYNC_PULSE in allowed or (
        folder and sync_wiring.is_confirmed(settings, card.device, folder, progress)
    ):
        return card.model_copy(update={"sync": "confirmed by the operator"})
    progress.warn(f"No sync pulse is sent, since it might reach a speaker. {CONFIRM_SYNC}")
    return card.model_copy(update={"sync": "not used"})


def _ultrasonic_hz(soundtrack: Soundtrack) -> list[float]:
    return [clip.listen_hz for clip in soundtrack.clips.values() if clip.is_ultrasonic]
