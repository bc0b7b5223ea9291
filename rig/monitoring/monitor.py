"""Watching who wears the headset. Nothing is stored, and whatever goes wrong locks."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from os import PathLike, fspath
from pathlib import Path

from analysis import Progress
from analysis.for_rig.gallery import Claim, levels
from analysis.for_rig.study import RunId
from calibration.levels.watchdog import TooLoudError
from drivers.amplifiers.interface import StreamInfo
from drivers.errors import DeviceError
from protocols.units import MAX_RUN_S
from rig.errors import RigError
from rig.judging.onsets import knows_delay
from rig.monitoring.challenges import ChallengeGuard
from rig.monitoring.guard import Guard, Verdict, patience_s
from rig.monitoring.reasons import Reason
from rig.monitoring.recent_eeg import Recent
from rig.monitoring.stimulus import choose_stimulus
from rig.performing.acquisition import POLL_S, first_samples
from rig.performing.controls import Controls
from rig.performing.job import Permissions, Prepared
from rig.performing.operator import StoppedError
from rig.performing.performance import make_runner, open_feeds, punctual
from rig.performing.preparation import prepare
from rig.setup import simulated
from rig.setup.allowances import parse_allowances
from rig.setup.devices import Rig
from rig.setup.loading import load_rig

STALL_S = 2.0

_SIMULATED_S = 120  # on a virtual clock, nobody is there to stop it


class _LockedError(Exception):
    """Ends the stimulus from the thread that judges."""


def monitor(
    *,
    rig: str | PathLike[str],
    gallery: str | PathLike[str],
    claim: str,
    protocol: str | PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
    replay_check: float | None = None,
    wearer: str | None = None,
    allow: Iterable[str] = (),
    screened: bool = False,
    confirm: Callable[[str], bool] | None = None,
    watch: Callable[[Verdict], None] | None = None,
    progress: Progress | None = None,
    controls: Controls | None = None,
) -> Verdict:
    """Verify the wearer of the headset each second, until the first reason to lock.

    Nothing is stored.

    Parameters
    ----------
    rig : str or path
        A rig file, or "simulated".
    gallery : str or path
        A file that `enroll` wrote.
    claim : str
        The code of the person whom the wearer claims to be.
    protocol : str or path, optional
        A protocol to present meanwhile. A paper's verifier needs its own. With a gallery of
        `coded-response`, a new code flickers whenever one is needed.
    settings : mapping, optional
        Values for that protocol's parameters.
    replay_check : float, optional
        Every so many seconds, the EEG must have responded to stimuli at unpredictable times. A
        replayed recording cannot. A gallery of `coded-response` has a quicker check of its own.
    wearer : str, optional
        Who wears the simulated rig. By default the person claimed.
    allow : iterable of str
        Refusals to overrule: "flicker", "long-frame", "noise-floor", "sync-pulse" or
        "uncalibrated".
    screened : bool
        Whether the participant has consented, and been screened for photosensitive epilepsy.
    confirm : callable, optional
        Is asked that question, if the protocol needs it and `screened` is false.
    watch : callable, optional
        Is given each second's `Verdict`.
    progress : Progress, optional
        Is told any warnings.
    controls : Controls, optional
        Its `stop` locks, from any thread.

    Returns
    -------
    Verdict
        The last one, which says why it locked. Its reason is "ended" only if the protocol ran to
        its end while the wearer was trusted.
    """
    progress, claimed = progress or Progress(), Claim(Path(gallery), claim)
    is_simulated = fspath(rig) == simulated.NAME
    if wearer is not None and not is_simulated:
        raise RigError("--wearer chooses a simulated person. Leave it out, or use --rig simulated.")
    longest_s = _SIMULATED_S if is_simulated else MAX_RUN_S
    stimulus = choose_stimulus(claimed, protocol, settings or {}, replay_check, longest_s)
    plan = stimulus.draw()
    claimed.warm_up()
    permissions = Permissions(allowed=parse_allowances(allow), screened=screened, confirm=confirm)
    devices = load_rig(rig, RunId(wearer or claimed.subject, "1", "monitor", 1))

    def check_stream(stream: StreamInfo) -> None:
        names = [name for name in stream.ch_names if name not in stream.not_eeg]
        claimed.check_montage("The amplifier", names, stream.sfreq)

    with ExitStack() as opened:
        prepared = prepare(plan, permissions, devices, progress, opened, check_stream)
        opened.enter_context(punctual())
        recent, guard = _guard(claimed, prepared, devices.mains_hz, replay_check, progress)
        runner = make_runner(devices, prepared, plan, controls, recent.note, progress.warn)
        present = partial(runner.run, plan.steps)
        if stimulus.is_on_demand and (stage := prepared.stage):
            present = partial(runner.run_timed, stimulus.on_demand(guard, stage.screen.refresh_hz))
        reason: Reason = "failure"
        try:
            reason = _run(present, devices, prepared, recent, guard, watch, progress)
        finally:
            last = guard.verdict if guard.verdict.reason else guard.lock(reason)
            if watch:
                watch(last)
    return last


def _guard(
    claim: Claim,
    prepared: Prepared,
    mains_hz: int | None,
    replay_s: float | None,
    progress: Progress,
) -> tuple[Recent, Guard]:
    stream, profile = prepared.stream, prepared.profile
    if not (probe_s := claim.coded_probe_s):
        keep_s = max(2 * claim.about.probe_s + levels.WINDOW_S, replay_s or 0)
        recent = Recent(stream, profile, mains_hz, keep_s)
        return recent, Guard(claim, stream, recent, replay_s)
    if replay_s:
        progress.warn("--replay-check adds nothing: with this gallery, every challenge is one.")
    known = {
        "display": profile.display_latency or not prepared.stage,
        "amplifier": knows_delay(profile, stream),
    }
    for device in (name for name, is_known in known.items() if not is_known):
        progress.warn(
            f"The {device}'s delay is unknown, so the response may come later than it was "
            f"enrolled, and the owner be refused. Run eegrig calibrate {device}."
        )
    recent = Recent(stream, profile, mains_hz, patience_s(claim) + levels.WINDOW_S)
    return recent, ChallengeGuard(claim, stream, recent, probe_s)


def _run(
    present: Callable[[], None],
    rig: Rig,
    prepared: Prepared,
    recent: Recent,
    guard: Guard,
    watch: Callable[[Verdict], None] | None,
    progress: Progress,
) -> Reason:
    recent.add(first_samples(rig.amplifier, rig.clock))
    feeds = open_feeds(rig, prepared)
    heard_s = rig.clock.now()

    def poll() -> None:
        nonlocal heard_s
        recent.add(chunk := rig.amplifier.get_data())
        heard_s = rig.clock.now() if chunk.index.size else heard_s
        for feed in feeds:  # or their queues would grow without end
            list(feed.poll())

    def judge() -> None:
        recent.update()
        if recent.restarted or rig.clock.now() - heard_s > STALL_S:
            guard.lock("no stream")
        elif guard.is_due and guard.judge().state != "locked" and watch:
            watch(guard.verdict)
        if guard.verdict.state == "locked":
            raise _LockedError

    try:
        with rig.clock.every(POLL_S, poll), rig.clock.every(POLL_S, judge):
            present()
    except (_LockedError, StoppedError, KeyboardInterrupt):
        return "stopped"
    except DeviceError as error:
        progress.warn(str(error))
        return "stopped" if isinstance(error, TooLoudError) else "no stream"
    return "ended" if guard.verdict.state == "unlocked" else "not recognised"
