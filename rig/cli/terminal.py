"""Progress and the live view on a terminal, or in plain lines when the output goes elsewhere."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer
from rich import progress as bars
from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from analysis import Progress
from analysis.for_rig.words import COMPILING
from drivers.keyboard import is_terminal

if TYPE_CHECKING:
    from rig.monitoring.guard import Verdict
    from rig.performing.live_view import Status

_QUIET_S = 2.0
_LINE_INTERVAL_S = 10.0
_MAX_NAMED = 80
_KEYS = "Ctrl-P pauses, Ctrl-B marks bad EEG, Ctrl-N notes, Ctrl-R redoes, Escape stops."
_STATES = {"running": "Recording", "pausing": "Pausing after this trial", "paused": "PAUSED"}


class Shown(Progress):
    """Shows progress as plain lines. Quick work shows none, so that an error stands alone."""

    def __init__(self) -> None:
        self._due_s: float | None = None
        self._began = "", 0.0, 0.0  # the stage, and the time and count at which it was first seen

    def announce(self, stage: str) -> None:
        self.step(stage, 0, 1)

    def step(self, stage: str, done: float, total: float) -> None:
        if stage != COMPILING and (stage != self._began[0] or not done):
            self._began = stage, time.monotonic(), done
        if self._is_due():
            _, began_s, first = self._began
            line = stage if stage == COMPILING else f"{stage}: {done / total:.0%}"
            if first < done < total:
                left_s = (time.monotonic() - began_s) * (total - done) / (done - first)
                line += ", about {}:{:02} left".format(*divmod(round(left_s), 60))
            print(line, file=sys.stderr, flush=True)

    def watch(self, status: "Status") -> None:
        if self._is_due():
            faulty = [f"{name} {state}" for name, state in _faulty(status).items()]
            electrodes = ", ".join(faulty[:8]) + ", ..." * (len(faulty) > 8) or "all good"
            if status.stalled or not status.electrodes:
                electrodes = "not checked"
            print(f"{_summary(status)} Electrodes: {electrodes}.", file=sys.stderr, flush=True)

    def trust(self, verdict: "Verdict") -> None:
        """Show nothing, as monitor's JSON lines already give the trust."""

    def warn(self, message: str) -> None:
        print(_labelled(message), file=sys.stderr, flush=True)

    def ask(self, question: str) -> bool | None:
        if not at_a_terminal():
            return None
        self.stop()
        return typer.confirm(question, err=True)

    def stop(self) -> None:
        """Clear the display. Plain lines leave nothing to clear."""

    def _is_due(self) -> bool:
        self._due_s = self._due_s or time.monotonic() + _QUIET_S
        if due := time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + _LINE_INTERVAL_S
        return due


class _Drawn(Shown):
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False)
        self._bars = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.SpinnerColumn("line"),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeRemainingColumn(elapsed_when_finished=True),
            console=self._console,
            speed_estimate_period=3600,  # one step can take minutes
        )
        self._task, self._stage = self._bars.add_task(""), ""
        # Drawing competes with the stimulus for the interpreter.
        self._live = Live(
            self._bars,
            console=self._console,
            refresh_per_second=2,
            transient=True,
            redirect_stdout=sys.stdout.isatty(),  # or lines meant for a pipe would never reach it
        )

    def step(self, stage: str, done: float, total: float) -> None:
        if stage != self._stage or self._bars.finished:  # an analysis has dozens: show only one
            self._bars.reset(self._task, description=stage)
            self._stage = stage
        self._bars.update(self._task, completed=done, total=total)
        self._live.update(self._bars)
        self._live.start()

    def watch(self, status: "Status") -> None:
        bar = ProgressBar(status.elapsed_s + status.remaining_s, status.elapsed_s, width=60)
        shown = status.electrodes if len(status.electrodes) <= _MAX_NAMED else _faulty(status)
        names = (
            Text(name, "green") if state == "good" else Text(f"{name}:{state}", "bold white on red")
            for name, state in list(shown.items())[:_MAX_NAMED]
        )
        n_good = len(status.electrodes) - len(_faulty(status))
        tally = f"{n_good} of {len(status.electrodes)} electrodes good."
        if status.stalled or not status.electrodes:
            tally = "The electrodes are not checked."
        counted = Text(f"{tally}\n{_KEYS}")
        if status.typing is not None:
            counted.append(f"\nNote (Enter ends it): {status.typing}_", "bold")
        heading = Text(_summary(status), "bold white on red" if status.stalled else "")
        self._live.update(Group(heading, bar, Text(), Text(" ").join(names), counted))
        self._live.start()

    def trust(self, verdict: "Verdict") -> None:
        colour = "green" if verdict.state == "unlocked" else "yellow"
        heading = Text(f"{verdict.claim}: {verdict.state}, trust {verdict.trust:.0%}", colour)
        bar = ProgressBar(1, verdict.trust, 60, complete_style=colour, finished_style=colour)
        self._live.update(Group(heading, bar))
        self._live.start()

    def warn(self, message: str) -> None:
        if alarm := message.startswith("ALARM"):
            self._console.bell()
        self._console.print(_labelled(message), style="bold red" if alarm else None)

    def stop(self) -> None:
        self._live.stop()


def at_a_terminal() -> bool:
    return is_terminal(sys.stdin)


@contextmanager
def shown_progress() -> Iterator[Shown]:
    shown = _Drawn() if is_terminal(sys.stderr) else Shown()
    try:
        yield shown
    finally:
        shown.stop()


def _labelled(message: str) -> str:
    return message if message.startswith("ALARM") else f"Note: {message}"


def _faulty(status: "Status") -> dict[str, str]:
    return {name: state for name, state in status.electrodes.items() if state != "good"}


def _summary(status: "Status") -> str:
    minutes, seconds = divmod(round(status.remaining_s), 60)
    missed = f"{status.n_missed} of {status.n_watched} onsets missed"
    state = _STATES[status.state] + ", MARKING BAD" * status.marking_bad
    return (
        f"{'NO EEG' if status.stalled else state}: {minutes}:{seconds:02} left, "
        f"{status.lost_s:.2f} s lost, {missed if status.n_watched else 'onsets not checked'}."
    )
