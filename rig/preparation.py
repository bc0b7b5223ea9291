"""Opening the devices and making every stimulus ready. Whatever can be refused is refused here."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from analysis.progress import Progress
from analysis.study.names import RunId
from analysis.study.reader import list_runs, read_provenance
from analysis.study.sidecar import Screening
from analysis.study.slips import query_mixing
from calibration.loudness import Loudness
from calibration.profile import Profile
from calibration.watchdog import Watchdog
from drivers.amplifier import StreamInfo
from drivers.errors import DeviceError
from drivers.psychopy_display import ASSUMED_DISTANCE_CM, ASSUMED_WIDTH_CM
from drivers.sound import CardInfo
from protocols import safety
from protocols.plan import Plan
from protocols.timeline import Play, Show
from rig.allowances import Allow
from rig.calibrated import InForce, speaker_mode
from rig.devices import Rig
from rig.disk import recordable_s
from rig.errors import RigError
from rig.listener import Listener
from rig.sound_check import check_sound
from rig.stimuli.render import Renderer
from rig.stimuli.soundtrack import Soundtrack
from rig.stimuli.stage import Stage, count_frames

# EEG before the first stimulus and after the last, for baselines and for filters to settle.
MARGIN_S = 1.0

_SCREENING = "Has the participant consented, and been screened for photosensitive epilepsy?"


@dataclass(frozen=True, kw_only=True)
class Permissions:
    """What the operator has said, and how to ask for more."""

    allowed: frozenset[Allow] = frozenset()
    screened: bool = False
    confirm: Callable[[str], bool] | None = None


@dataclass(frozen=True, kw_only=True)
class Job:
    """One run to record."""

    plan: Plan
    study: Path
    run: RunId
    seed: int
    permissions: Permissions = field(default_factory=Permissions)


@dataclass(frozen=True, kw_only=True)
class Prepared:
    stream: StreamInfo
    screening: Screening | None
    profile: Profile
    stage: Stage | None
    frames: list[int]  # of each step, if there is a stage
    soundtrack: Soundtrack
    card: CardInfo | None
    listener: Listener | None
    watchdog: Watchdog | None

    @property
    def syncs(self) -> bool:
        return bool(self.card and self.card.sync not in (None, "not used"))


def prepare(
    plan: Plan,
    permissions: Permissions,
    rig: Rig,
    progress: Progress,
    devices: ExitStack,
    check_stream: Callable[[StreamInfo], None],
) -> Prepared:
    """`devices` will close what is opened. What needs no device is refused first."""
    allowed, calibrated = permissions.allowed, InForce(rig, progress.warn)

    def make_soundtrack(profile: Profile) -> Soundtrack:
        rate, loudness = rig.card.settings.rate, Loudness(profile, rig.earlier_speakers)
        return Soundtrack(plan.steps, rate, loudness, allowed, can_compose=rig.simulated)

    _check_flicker(plan, [step.seconds for step in plan.steps], allowed)
    expected = calibrated.with_("speaker", speaker_mode(rig, None))
    soundtrack = make_soundtrack(expected)

    devices.callback(_release_amplifier, rig, progress)
    stream = rig.prepare_amplifier()
    calibrated.add_amplifier(stream)
    check_stream(stream)
    screening = _screening(plan, rig, stream, permissions)
    for device in (rig.box, rig.trigger):
        if device:
            devices.callback(device.close)
            device.open()

    card = listener = watchdog = None
    if plan.needs_sound or (plan.needs_screen and "light" in rig.wiring.card_lines):
        devices.callback(rig.card.close)
        card = rig.card.open()
    if card and plan.needs_sound:
        calibrated.add("speaker", speaker_mode(rig, card))
        lapsed = "speaker" in rig.calibrations and "speaker" not in calibrated.profile.measured
        if lapsed and Allow.UNCALIBRATED not in allowed:
            raise RigError(
                "The speaker's calibration no longer holds, so its level is not limited. "
                f"Run eegrig calibrate speaker, or add --allow {Allow.UNCALIBRATED}."
            )
        if calibrated.profile.speaker != expected.speaker:  # it is another card
            soundtrack = make_soundtrack(calibrated.profile)
        loudness = Loudness(calibrated.profile, rig.earlier_speakers)
        card, listener, watchdog = check_sound(rig, card, soundtrack, loudness, allowed, progress)

    stage, frames = None, []
    if plan.needs_screen:
        devices.callback(rig.display.close)
        screen = calibrated.add_display(rig.display.open())
        frames = count_frames(plan.steps, screen.refresh_hz, allowed)
        _check_flicker(plan, [count / screen.refresh_hz for count in frames], allowed)
        patch = rig.display_settings.patch
        has_patch = rig.wiring.watches("light") if patch is None else patch
        renderer = Renderer(screen, calibrated.profile, rig.display_settings)
        stage = Stage(rig.display, renderer, plan.steps, has_patch)

    devices.callback(rig.keyboard.close)
    rig.keyboard.open()
    for doubt in _doubts(plan, rig, stage):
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


def check_study(job: Job, progress: Progress, stream: StreamInfo) -> None:
    """That the run fits on the disk, and belongs among the study's others."""
    needed_s = job.plan.seconds + 3 * MARGIN_S
    if stream.available_s is not None and stream.available_s < needed_s:
        raise RigError(
            f"The playback file lasts {stream.available_s:.0f} s, and this run needs "
            f"{needed_s:.0f} s. Shorten the run with --set, or put loop = true in [amplifier]."
        )
    if (room_s := recordable_s(job.study, stream)) < needed_s:
        raise RigError(
            f"The disk of {job.study} has room for {room_s:.0f} s, and this run needs "
            f"{needed_s:.0f} s. Free some space, or put the study on another disk."
        )
    origins = (read_provenance(header).origin for header in list_runs(job.study).values())
    query_mixing(stream.origin, origins, progress)


def _screening(
    plan: Plan, rig: Rig, stream: StreamInfo, permissions: Permissions
) -> Screening | None:
    if not safety.needs_screening(plan.steps):
        return None
    if permissions.screened:
        return "confirmed"
    if permissions.confirm and not rig.simulated:
        if permissions.confirm(_SCREENING):
            return "confirmed"
    elif stream.origin != "live":
        return "not asked"
    raise RigError(
        "Flashes and checkerboards need the participant's consent, and screening for "
        "photosensitive epilepsy. Once both are done, confirm it when asked or add --screened."
    )


def _doubts(plan: Plan, rig: Rig, stage: Stage | None) -> list[str]:
    doubts = []
    if stage and stage.screen.geometry_assumed:
        doubts.append(
            f"Sizes assume a screen {ASSUMED_WIDTH_CM:g} cm wide at {ASSUMED_DISTANCE_CM:g} cm. "
            "For true visual angles, set width_cm and distance_cm in [display]."
        )
    if stage and not stage.screen.vsync:
        doubts.append("The display has no vsync, so a timer paces its frames.")
    if stage and stage.has_patch and not rig.simulated:
        doubts.append("Keep the photodiode's patch covered, or it is itself a visible flash.")
    stimuli = [step for step in plan.steps if isinstance(step, Show | Play)]
    if stimuli and not any(step.event for step in stimuli):
        doubts.append(f"No stimulus of {plan.protocol} has an event, so none can be analyzed.")
    return doubts


def _release_amplifier(rig: Rig, progress: Progress) -> None:
    try:
        rig.amplifier.release()
    except DeviceError as error:
        progress.warn(str(error))
