"""Performing a run into its journal."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path

from analysis.progress import Progress
from drivers.clock import fine_timers
from drivers.errors import DeviceError
from protocols.plan import Plan
from rig.acquisition import POLL_S, Acquisition, first_samples
from rig.devices import Rig
from rig.feeds import BoxFeed, CardFeed, ContactFeed, Feed
from rig.journal import JournalWriter
from rig.live_view import LiveView, Status
from rig.notes import End, Header, Trouble
from rig.preparation import MARGIN_S, Job, Prepared, check_study, prepare
from rig.runner import Runner, StoppedError
from rig.trigger_codes import store_codes, study_codes

Watch = Callable[[Status], None]

_REPORT_S = 0.25


def write_journal(
    job: Job,
    rig: Rig,
    path: Path,
    progress: Progress,
    watch: Watch | None = None,
    before_writing: Callable[[], None] = lambda: None,
) -> str | None:
    """Returns why the run ended early, if it did. A full disk keeps that out of the journal."""
    with ExitStack() as devices:
        table = study_codes(job.study, job.run.task, job.plan, rig.wiring.code_mask)
        codes = {step.event: table[step.event] for step in job.plan.steps if step.event}
        if rig.trigger and len(set(codes.values())) < len(codes):
            progress.warn("There are more events than trigger codes, so some share one.")
        fits = partial(check_study, job, progress)
        prepared = prepare(job.plan, job.permissions, rig, progress, devices, fits)
        devices.enter_context(punctual())
        opening = first_samples(rig)
        before_writing()
        store_codes(job.study, table)
        journal = JournalWriter(path, _header(job, rig, prepared))
        journal.write_samples(opening)
        view = LiveView(rig, prepared.stream, progress.warn)
        acquisition = Acquisition(rig, open_feeds(rig, prepared), journal, view)
        runner = Runner(rig, prepared, codes, acquisition.note, progress.warn)
        total_s = job.plan.seconds + 2 * MARGIN_S

        def report() -> None:
            view.update()
            status = view.status(total_s, judge=bool(watch))
            if watch:
                watch(status)
            else:
                progress.step("Recording", min(status.elapsed_s, 0.999 * total_s), total_s)

        stop_reason = _perform(job.plan, rig, runner, acquisition, report)
        end = End(time_s=rig.clock.now(), stop_reason=stop_reason)
        # After a failure these may fail too, and what is on disk is still worth saving.
        with suppress(DeviceError):
            rig.amplifier.stop()
        with suppress(Exception):
            acquisition.drain()
        with suppress(OSError):
            journal.write_note(end)
        with suppress(OSError):
            journal.close()
        return stop_reason


def open_feeds(rig: Rig, prepared: Prepared) -> list[Feed]:
    feeds: list[Feed] = [ContactFeed(rig.amplifier, rig.clock)]
    feeds += [BoxFeed(rig.box)] if rig.box else []
    if prepared.card:
        feeds.append(CardFeed(rig.card, rig.clock, rig.wiring.card_lines, prepared.listener))
    return feeds


def _perform(
    plan: Plan, rig: Rig, runner: Runner, acquisition: Acquisition, report: Callable[[], None]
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
            rig.clock.every(POLL_S, acquisition.poll),
            rig.clock.every(_REPORT_S, report_if_possible),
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
    """Neither a full garbage collection nor another thread's turn may outlast a frame."""
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)
    gc.freeze()
    try:
        with fine_timers():
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval_s)


def _header(job: Job, rig: Rig, prepared: Prepared) -> Header:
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
        mains_hz=rig.mains_hz,
        screen=stage.screen if stage else None,
        card=prepared.card,
        wiring=rig.wiring,
        profile=prepared.profile,
    )
