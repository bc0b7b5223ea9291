"""Opening the devices and making every stimulus ready. Whatever can be refused is refused here."""

from collections.abc import Callable
from contextlib import ExitStack

from analysis import Progress
from analysis.for_rig.study import Screening
from calibration.levels.loudness import Loudness
from calibration.profile import Profile
from drivers.amplifiers.interface import Amplifier, StreamInfo
from drivers.display.psychopy_display import ASSUMED_DISTANCE_CM, ASSUMED_WIDTH_CM
from drivers.errors import DeviceError
from protocols import safety
from protocols.plan import Plan
from protocols.timeline import Play, Show
from rig.errors import RigError
from rig.listening.sound_check import check_playable, check_with_microphone, with_sync_wiring
from rig.performing.job import Permissions, Prepared
from rig.setup.allowances import Allow
from rig.setup.devices import Rig
from rig.setup.in_force import InForce, speaker_mode
from rig.stimuli.render import Renderer
from rig.stimuli.soundtrack import Soundtrack
from rig.stimuli.stage import Stage, count_frames

SCREENING = "Has the participant consented, and been screened for photosensitive epilepsy?"


def prepare(
    plan: Plan,
    permissions: Permissions,
    rig: Rig,
    progress: Progress,
    devices: ExitStack,
    check_stream: Callable[[StreamInfo], None],
) -> Prepared:
    """Open the devices that the plan needs. They close when `devices` does."""
    allowed, calibrated = permissions.allowed, InForce(rig.profile, rig.calibrations, progress.warn)

    def make_soundtrack(profile: Profile) -> Soundtrack:
        rate, loudness = rig.card.settings.rate, Loudness(profile, rig.earlier_speakers)
        return Soundtrack(plan.steps, rate, loudness, allowed, can_compose=rig.simulated)

    _check_flicker(plan, [step.seconds for step in plan.steps], allowed)
    expected = calibrated.with_("speaker", speaker_mode(rig.card.settings, None))
    soundtrack = make_soundtrack(expected)

    devices.callback(_release_amplifier, rig.amplifier, progress)
    stream = rig.prepare_amplifier()
    calibrated.add_amplifier(stream)
    check_stream(stream)
    screening = screening_of(plan, stream, permissions, simulated=rig.simulated)
    for device in (rig.box, rig.trigger):
        if device:
            devices.callback(device.close)
            device.open()

    card = listener = watchdog = None
    if plan.needs_sound or (plan.needs_screen and "light" in rig.wiring.card_lines):
        devices.callback(rig.card.close)
        card = rig.card.open()
    if card and plan.needs_sound:
        calibrated.add("speaker", speaker_mode(rig.card.settings, card))
        lapsed = "speaker" in rig.calibrations and "speaker" not in calibrated.profile.measured
        if lapsed and Allow.UNCALIBRATED not in allowed:
            raise RigError(
                "The speaker's calibration no longer holds, so its level is not limited. "
                f"Run eegrig calibrate speaker, or add --allow {Allow.UNCALIBRATED}."
            )
        if calibrated.profile.speaker != expected.speaker:  # it is another card
            soundtrack = make_soundtrack(calibrated.profile)
        loudness = Loudness(calibrated.profile, rig.earlier_speakers)
        check_playable(card, soundtrack, loudness, progress, simulated=rig.simulated)
        if rig.wiring.microphone:
            card, listener, watchdog = check_with_microphone(
                rig.card, rig.clock, card, soundtrack, loudness
            )
        elif rig.card.settings.sync_channel:
            folder = rig.calibration_folder
            card = with_sync_wiring(card, rig.card.settings, folder, allowed, progress)

    stage, frames = None, []
    if plan.needs_screen:
        devices.callback(rig.display.close)
        screen = calibrated.add_display(rig.display_settings, rig.display.open())
        frames = count_frames(plan.steps, screen.refresh_hz, allowed)
        _check_flicker(plan, [count / screen.refresh_hz for count in frames], allowed)
        patch = rig.display_settings.patch
        has_patch = rig.wiring.watches("light") if patch is None else patch
        renderer = Renderer(screen, calibrated.profile, rig.display_settings)
        stage = Stage(rig.display, renderer, plan.steps, has_patch)

    devices.callback(rig.keyboard.close)
    rig.keyboard.open()
    for doubt in _doubts(plan, stage, simulated=rig.simulated):
        progress.warn(doubt)
    return Prepared(
        stream=stream,
        screening=screening,
        profile=calibrated.profile,
        stage=stage,
        frames=frames,
        soundtrack=soundtrack,
        card=card,
        listener=listener,
        watchdog=watchdog,
    )


def _check_flicker(plan: Plan, lengths_s: list[float], allowed: frozenset[Allow]) -> None:
    at_s = safety.first_flicker_s(plan.steps, lengths_s) if plan.needs_screen else None
    if at_s is not None and Allow.FLICKER not in allowed:
        raise RigError(
            f"From {at_s:.1f} s on, the screen would flash more than three times a second, which "
            f"can provoke a seizure. Change the picture at most {safety.MAX_CHANGES_PER_SECOND} "
            f"times in any second or, with ethical approval, add --allow {Allow.FLICKER}."
        )


def screening_of(
    plan: Plan, stream: StreamInfo, permissions: Permissions, *, simulated: bool
) -> Screening | None:
    if not safety.needs_screening(plan.steps):
        return None
    if permissions.screened:
        return "confirmed"
    if permissions.confirm and not simulated:
        if permissions.confirm(SCREENING):
            return "confirmed"
    elif stream.origin != "live":
        return "not asked"
    raise RigError(
        "Flashes and checkerboards need the participant's consent, and screening for "
        "photosensitive epilepsy. Once both are done, confirm it when asked or add --screened."
    )


def _doubts(plan: Plan, stage: Stage | None, *, simulated: bool) -> list[str]:
    doubts = []
    if stage and stage.screen.geometry_assumed:
        doubts.append(
            f"Sizes assume a screen {ASSUMED_WIDTH_CM:g} cm wide at {ASSUMED_DISTANCE_CM:g} cm. "
            "For true visual angles, set width_cm and distance_cm in [display]."
        )
    if stage and not stage.screen.vsync:
        doubts.append("The display has no vsync, so a timer paces its frames.")
    if stage and stage.has_patch and not simulated:
        doubts.append("Keep the photodiode's patch covered, or it is itself a visible flash.")
    if (widest_deg := safety.widest_flicker_deg(plan.steps)) > safety.MAX_FLICKER_DEG:
        doubts.append(
            f"A flickering disc of {widest_deg:g}° is over WCAG's limit of "
            f"{safety.MAX_FLICKER_DEG:g}°, and more likely to provoke a seizure."
        )
    stimuli = [step for step in plan.steps if isinstance(step, Show | Play)]
    if stimuli and not any(step.event for step in stimuli):
        doubts.append(f"No stimulus of {plan.protocol} has an event, so none can be analyzed.")
    return doubts


def _release_amplifier(amplifier: Amplifier, progress: Progress) -> None:
    try:
        amplifier.release()
    except DeviceError as error:
        progress.warn(str(error))
