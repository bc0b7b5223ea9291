"""Performing a run into its journal."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from analysis import Progress
from drivers.amplifiers.interface import StreamInfo
from drivers.clock import Clock, fine_timers
from drivers.errors import DeviceError
from protocols.plan import Plan
from rig.errors import RigError
from rig.journal.notes import End, Header, Note, Trouble
from rig.journal.records import JournalWriter
from rig.performing.acquisition import POLL_S, Acquisition, first_samples
from rig.performing.controls import Controls
from rig.performing.feeds import BoxFeed, CardFeed, ContactFeed, Feed
from rig.performing.job import MARGIN_S, Job, Prepared
from rig.performing.live_view import LiveView, Status
from rig.performing.markers import Marker, with_new_codes
from rig.performing.operator import Operator, StoppedError
from rig.performing.preparation import prepare
from rig.performing.priority import high_priority
from rig.performing.runner import Runner
from rig.setup.devices import Rig
from rig.setup.wiring import Wiring

Watch = Callable[[Status], None]

_REPORT_S = 0.25


def write_journal(
    job: Job,
    rig: Rig,
    path: Path,
    progress: Progress,
    watch: Watch | None = None,
    check_stream: Callable[[StreamInfo], None] = lambda _: None,
    before_writing: Callable[[], None] = lambda: None,
) -> str | None:
    """Perform a run. Returns why it ended early, if it did, as a full disk could not store that.

    `check_stream` may refuse the amplifier's stream, before anything is presented.
    """

    def check_all(stream: StreamInfo) -> None:
        if stream.available_s is not None and stream.available_s < job.needed_s:
            raise RigError(
                f"The playback file lasts {stream.available_s:.0f} s, and this run needs "
                f"{job.needed_s:.0f} s. Shorten the run with --set, or put loop = true in "
                "[amplifier]."
            )
        check_stream(stream)

    amplifier, clock = rig.amplifier, rig.clock
    with ExitStack() as devices:
        prepared = prepare(job.plan, job.permissions, rig, progress, devices, check_all)
        devices.enter_context(punctual())
        if prepared.stage and not rig.simulated:
            devices.enter_context(high_priority())
        opening = first_samples(amplifier, clock)
        if rig.tap:
            rig.tap.before_run()
        before_writing()
        journal = JournalWriter(path, header := _header(job, prepared, rig.wiring, rig.mains_hz))
        journal.write_samples(opening)
        view = LiveView(amplifier, clock, header, progress.warn)
        feeds = open_feeds(rig, prepared)
        acquisition = Acquisition(amplifier, clock, feeds, journal, view, rig.tap)
        if rig.tap:
            rig.tap.begin_run(header, takes_keys=job.plan.takes_keys and not rig.simulated)
        runner = make_runner(rig, prepared, job.plan, job.controls, acquisition.note, progress.warn)

        def report() -> None:
            view.update()
            operator = runner.operator
            total_s = job.plan.seconds + 2 * MARGIN_S + operator.paused_s
            status = replace(
                view.status(total_s, judge=bool(watch)),
                state=operator.state,
                marking_bad=operator.is_marking,
                typing=operator.typing,
            )
            if (watchdog := prepared.watchdog) and (heard := watchdog.take_loudest()):
                limit = heard.limit + ", by an uncalibrated guess" * (not watchdog.is_calibrated)
                status = replace(status, below_limit_db=-heard.db, limit=limit)
            if watch:
                watch(status)
            else:
                progress.step("Recording", min(status.elapsed_s, 0.999 * total_s), total_s)

        stop_reason = _perform(job.plan, clock, runner, acquisition, report)
        end = End(time_s=clock.now(), stop_reason=stop_reason)
        if rig.tap:
            rig.tap.note(end)
        # After a failure these may fail too, and what is on disk is still worth saving.
        with suppress(DeviceError):
            amplifier.stop()
        with suppress(Exception):
            acquisition.drain()
        with suppress(OSError):
            journal.write_note(end)
        with suppress(OSError):
            journal.close()
        return stop_reason


def make_runner(
    rig: Rig,
    prepared: Prepared,
    plan: Plan,
    controls: Controls | None,
    note: Callable[[Note], None],
    say: Callable[[str], None],
) -> Runner:
    codes = with_new_codes(plan.trigger_codes, plan, rig.wiring.code_mask)
    marker = Marker(rig.amplifier, rig.trigger, rig.clock, codes, note)
    window = prepared.stage.display if prepared.stage else None
    operator = Operator(controls, rig.keyboard, window, rig.clock, note)
    return Runner(prepared, rig.card, operator, rig.clock, marker, note, say)


def open_feeds(rig: Rig, prepared: Prepared) -> list[Feed]:
    feeds: list[Feed] = [ContactFeed(rig.amplifier, rig.clock)]
    feeds += [BoxFeed(rig.box)] if rig.box else []
    if prepared.card:
        feeds.append(CardFeed(rig.card, rig.clock, rig.wiring.card_lines, prepared.listener))
    return feeds


def _perform(
    plan: Plan, clock: Clock, runner: Runner, acquisition: Acquisition, report: Callable[[], None]
) -> str | None:
    """Returns why the run ended early, if it did."""

    failures: list[Exception] = []

    def report_if_possible() -> None:
        try:
            report()
        except Exception as error:  # a closed terminal, say, is no reason to end the run
            if not failures:
                acquisition.note(Trouble(message=f"The live view failed ({error!r})."))
                failures.append(error)

    try:
        with (
            clock.every(POLL_S, acquisition.poll),
            clock.every(_REPORT_S, report_if_possible),
        ):
            runner.run(plan.steps)
    except KeyboardInterrupt:
        return "It was interrupted from the terminal."
    except (StoppedError, DeviceError) as error:
        return str(error)
    except OSError as error:
        return f"The journal could not be written: {error.strerror}. Check the disk."
    except Exception as error:  # whatever went wrong, the EEG so far must reach the study
        return f"eegrig itself failed ({error!r}). Please report this."
    return None


@contextmanager
def punctual() -> Iterator[None]:
    """Keep garbage collection, and other threads' turns, shorter than a frame."""
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)
    gc.freeze()
    try:
        with fine_timers():
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval_s)


def _header(job: Job, prepared: Prepared, wiring: Wiring, mains_hz: int | None) -> Header:
    plan, stage = job.plan, prepared.stage
    checksums = {"script": plan.script_sha256} if plan.script_sha256 else {}
    checksums |= prepared.soundtrack.checksums | (stage.checksums if stage else {})
    return Header(
        software=f"eegrig {version('eegrig')}",
        run=job.run,
        started=datetime.now(UTC),
        protocol=plan.protocol,
        parameters=plan.parameters,
        seed=job.seed,
        stimulus_checksums=checksums,
        allowed=sorted(job.permissions.allowed),
        screening=prepared.screening,
        stream=prepared.stream,
        mains_hz=mains_hz,
        screen=stage.screen if stage else None,
        card=prepared.card,
        wiring=wiring,
        profile=prepared.profile,
        visit=job.visit,
    )
