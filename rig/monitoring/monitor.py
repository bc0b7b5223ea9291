"""Watching who wears the headset. Nothing is stored, and whatever goes wrong locks."""

import secrets
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from random import Random

import numpy as np

from analysis import Progress
from analysis.for_rig.gallery import Claim, levels
from analysis.for_rig.study import RunId
from calibration.levels.watchdog import TooLoudError
from drivers.amplifiers.interface import StreamInfo
from drivers.errors import DeviceError
from protocols.catalog import find_script
from protocols.context import Context
from protocols.plan import Plan, make_plan
from protocols.timeline import Play, Show
from protocols.units import MAX_RUN_S
from rig.errors import RigError
from rig.monitoring.guard import Guard, Reason, Verdict
from rig.monitoring.recent_eeg import Recent
from rig.performing.acquisition import POLL_S, first_samples
from rig.performing.job import Permissions, Prepared
from rig.performing.operator import StoppedError
from rig.performing.performance import make_runner, open_feeds, punctual
from rig.performing.preparation import prepare
from rig.setup import simulated
from rig.setup.allowances import parse_allowances
from rig.setup.devices import Rig
from rig.setup.loading import load_rig

STALL_S = 2.0
REPLAY_RANGE_S = (10, 600)

_SIMULATED_S = 120  # on a virtual clock, nobody is there to stop it
_CHALLENGE = {"interval": 0.5, "jitter": 0.5, "reading": 3}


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
        A protocol to present meanwhile. A verifier that uses responses needs one.
    settings : mapping, optional
        Values for that protocol's parameters.
    replay_check : float, optional
        Every so many seconds, the EEG must have responded to stimuli at unpredictable times. A
        replayed recording cannot.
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

    Returns
    -------
    Verdict
        The last one, which says why it locked. Its reason is "ended" only if the protocol ran to
        its end while the wearer was trusted.
    """
    progress, claimed = progress or Progress(), Claim(Path(gallery), claim)
    if wearer is not None and rig != simulated.NAME:
        raise RigError("--wearer chooses a simulated person. Leave it out, or use --rig simulated.")
    longest_s = _SIMULATED_S if rig == simulated.NAME else MAX_RUN_S
    plan = _plan(claimed, protocol, settings or {}, replay_check, longest_s)
    permissions = Permissions(allowed=parse_allowances(allow), screened=screened, confirm=confirm)
    devices = load_rig(rig, RunId(wearer or claimed.subject, "1", "monitor", 1))

    def check_stream(stream: StreamInfo) -> None:
        names = [name for name in stream.ch_names if name not in stream.not_eeg]
        claimed.check_montage("The amplifier", names, stream.sfreq)

    with ExitStack() as opened:
        prepared = prepare(plan, permissions, devices, progress, opened, check_stream)
        opened.enter_context(punctual())
        keep_s = max(2 * claimed.about.probe_s + levels.WINDOW_S, replay_check or 0)
        recent = Recent(prepared.stream, prepared.profile, devices.mains_hz, keep_s)
        guard = Guard(claimed, prepared.stream, recent, replay_check)
        reason: Reason = "failure"
        try:
            reason = _run(plan, devices, prepared, recent, guard, watch, progress)
        finally:
            last = guard.verdict if guard.verdict.reason else guard.lock(reason)
            if watch:
                watch(last)
    return last


def _run(
    plan: Plan,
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
            make_runner(rig, prepared, plan, None, recent.note, progress.warn).run(plan.steps)
    except (_LockedError, StoppedError, KeyboardInterrupt):
        return "stopped"
    except DeviceError as error:
        progress.warn(str(error))
        return "stopped" if isinstance(error, TooLoudError) else "no stream"
    return "ended" if guard.verdict.state == "unlocked" else "not recognised"


def _plan(
    claim: Claim,
    protocol: str | PathLike[str] | None,
    settings: Mapping[str, object],
    replay_s: float | None,
    longest_s: float,
) -> Plan:
    low_s, high_s = REPLAY_RANGE_S
    if replay_s is not None and not low_s <= replay_s <= high_s:
        raise RigError(f"--replay-check cannot be {replay_s}. Give {low_s} to {high_s} seconds.")
    if protocol is None and replay_s:
        protocol, settings = "checkerboard", {**_CHALLENGE, "reversals": int(longest_s), **settings}
    elif protocol is None:
        protocol, settings = "rest", {"duration": longest_s, **settings}
    script = find_script(str(protocol))

    def draw() -> Plan:
        context = Context(subject=claim.subject, rng=Random(secrets.randbits(256)))
        return make_plan(script, settings, context)

    plan, needed = draw(), claim.about.events
    if needed and not set(needed).intersection(step.event for step in plan.steps):
        raise RigError(
            f"The gallery's verifier needs the stimulus {', '.join(needed[:5])}. "
            "Name the protocol that presents it with --protocol."
        )
    if replay_s and np.array_equal(_stimuli_s(plan), _stimuli_s(draw())):
        raise RigError(
            f"The stimuli of {plan.protocol} come at times that a replay could foresee. "
            "Leave out --protocol, or use checkerboard with --set jitter=0.5."
        )
    return plan


def _stimuli_s(plan: Plan) -> list[float]:
    starts_s = np.cumsum([0, *(step.seconds for step in plan.steps)])
    timed = zip(plan.steps, starts_s.tolist(), strict=False)
    return [start_s for step, start_s in timed if step.event and isinstance(step, Show | Play)]
