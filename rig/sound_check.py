"""Making sure that a run's sounds are safe, and that they get through, before any is played."""

from collections.abc import Collection
from typing import NamedTuple

from analysis.progress import Progress
from calibration.loudness import Loudness
from calibration.watchdog import Watchdog
from drivers.sound import CardInfo
from rig import sync_wiring
from rig.allowances import Allow
from rig.devices import Rig
from rig.errors import RigError
from rig.listener import Listener
from rig.stimuli.probe import Probe
from rig.stimuli.soundtrack import BEYOND_48K_HZ, Soundtrack

RAISE_THE_RATE = "Set the system's mixer to 96 kHz, or name the card itself as device in [sound]."
CONFIRM_SYNC = (
    f"Confirm its wiring once with eegrig check at a terminal, or add --allow {Allow.SYNC_PULSE}."
)


class CheckedSound(NamedTuple):
    """Without a microphone there is neither a listener nor a watchdog."""

    card: CardInfo
    listener: Listener | None = None
    watchdog: Watchdog | None = None


def check_sound(
    rig: Rig,
    card: CardInfo,
    soundtrack: Soundtrack,
    loudness: Loudness,
    allowed: Collection[Allow],
    progress: Progress,
) -> CheckedSound:
    """It may ask the operator, so it must come before a window covers the terminal."""
    ultrasonic_hz = [clip.listen_hz for clip in soundtrack.clips.values() if clip.is_ultrasonic]
    if BEYOND_48K_HZ in ultrasonic_hz and (doubt := resampling(card)):
        raise RigError(f"{doubt} {RAISE_THE_RATE}")
    if not (soundtrack.is_calibrated or agrees_to_uncalibrated(rig, loudness, progress)):
        raise RigError("Nothing was played. Run eegrig calibrate speaker.")
    if not rig.wiring.microphone:
        if rig.card.settings.sync_channel:
            card = _with_sync_unmeasured(rig, card, allowed, progress)
        return CheckedSound(card)

    probe = Probe(rig.card, rig.clock, loudness)
    found: dict[str, object] = {"level_change_db": probe.check_level(soundtrack.margin_db)}
    if ultrasonic_hz and not probe.hears_ultrasound(max(ultrasonic_hz)):
        raise RigError(
            "The microphone hears the speaker, but no ultrasound. The system may be resampling "
            f"to 48 kHz. {RAISE_THE_RATE} "
            "If the microphone cannot hear ultrasound, remove microphone_channel."
        )
    if rig.card.settings.sync_channel:
        probe.check_sync_is_silent()
        found["sync"] = "measured silent"
    microphone = loudness.microphone(probe.full_scale_db)
    is_sure = bool(loudness.profile.microphone and not loudness.doubt_db)
    return CheckedSound(
        card.model_copy(update=found),
        Listener(card.rate, loudness.profile, probe.echo.travel_s),
        Watchdog(rig.card, microphone, calibrated=is_sure),
    )


def resampling(card: CardInfo) -> str | None:
    if card.mixer_rate and card.mixer_rate <= 2 * BEYOND_48K_HZ < card.rate:
        return f"The system is resampling to {card.mixer_rate / 1000:g} kHz, which ends ultrasound."
    return None


def agrees_to_uncalibrated(rig: Rig, loudness: Loudness, progress: Progress) -> bool:
    """A script cannot be asked, and is only warned."""
    doubt = "The speaker is not calibrated, so its level is neither known nor limited."
    if loudness.speaker:
        doubt = "Part of the sound lies outside the speaker's calibration, at an unknown level."
    elif loudness.earlier:
        doubt = (
            "The speaker has no calibration in force, so its level is not known. It is played as "
            "quietly as the loudest earlier calibration on this computer requires."
        )
    question = f"{doubt} Play it, with the volume low or nobody listening?"
    if rig.simulated or (answer := progress.ask(question)) is None:
        progress.warn(doubt)
        return True
    return answer


def _with_sync_unmeasured(
    rig: Rig, card: CardInfo, allowed: Collection[Allow], progress: Progress
) -> CardInfo:
    if Allow.SYNC_PULSE in allowed or (
        rig.calibration_folder
        and sync_wiring.is_confirmed(
            rig.card.settings, card.device, rig.calibration_folder, progress
        )
    ):
        return card.model_copy(update={"sync": "confirmed by the operator"})
    progress.warn(f"No sync pulse is sent, since it might reach a speaker. {CONFIRM_SYNC}")
    return card.model_copy(update={"sync": "not used"})
