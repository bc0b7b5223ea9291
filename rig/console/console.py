"""Operating a rig from a page in the browser."""

import os
import secrets
import signal
import sys
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Self

from pydantic import ValidationError

from analysis import Progress
from analysis.for_rig.study import check_study_folder
from drivers.simulated.scene import Scene
from rig.console import requests
from rig.console.desk import Desk, napping
from rig.console.fitting import Fitting
from rig.console.jobs import Jobs
from rig.console.link import Link
from rig.console.relay import Relay
from rig.errors import RigError
from rig.monitoring.guard import Verdict
from rig.saving.run_files import SavedRun
from rig.session import Session
from rig.setup.loading import WatchedRig, load_rig

_BROWSER_S = 20.0  # to start; if it came later, it would cover the stimulus


class Console:
    """A page in the browser on which the operator fits, records and reviews.

    Use it in a `with` statement, from the main thread. Another process serves the page, on this
    computer only, and no recording depends on it.

    Parameters
    ----------
    rig : str or path
        A rig file, or "simulated", which then runs in real time.
    study : str or path or None
        The study folder. It is created with the first run. Only `monitor` needs none.
    port : int
        The port to listen on. By default any free one.
    browser : bool
        Whether to open the page in the default browser.
    progress : Progress, optional
        Is told the warnings that the page shows.

    Attributes
    ----------
    address : str
        The page's address, with its token. Whoever has it can operate the rig.

    Raises
    ------
    RigError, StudyError
        If the rig file, the study folder or the port cannot be used.
    """

    def __init__(
        self,
        rig: str | PathLike[str],
        study: str | PathLike[str] | None,
        *,
        port: int = 0,
        browser: bool = True,
        progress: Progress | None = None,
    ) -> None:
        if not 0 <= port < 2**16:
            raise RigError(f"--port cannot be {port}. Give a number below 65536.")
        if folder := None if study is None else Path(study):
            check_study_folder(folder)
        self._browser, self._is_simulated = browser and _has_desktop(), load_rig(rig).simulated
        self._token, self._scene = secrets.token_urlsafe(24), Scene()
        settings = {"rig": os.fspath(rig), "study": folder and str(folder), "token": self._token}
        self._link = Link(settings | {"port": port}, self._take)
        self._terminal = progress or Progress()
        self._desk = desk = Desk(self._link, self._terminal, self._fitting)
        self._rig = WatchedRig(rig, Relay(self._link, desk), self._scene)
        self._jobs = Jobs(desk, self._rig, folder)
        self._tasks: SimpleQueue[requests.Task] = SimpleQueue()
        self._is_serving, self._is_connected = False, True
        desk.show(scene=asdict(self._scene) if self._is_simulated else None)
        self.address = ""

    def __enter__(self) -> Self:
        self.address = f"http://127.0.0.1:{self._link.open()}/?token={self._token}"
        if self._browser:
            threading.Thread(target=webbrowser.open, args=[self.address], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._desk.show(phase="closed", question=None)
        self._link.close()

    def serve(self) -> None:
        """Show the EEG, and do what the page asks for, until Ctrl-C."""
        self._is_serving = True
        self._desk.show(takes_tasks=True)
        with _noting_interrupts() as interrupted:
            while not interrupted.is_set():
                if (task := self._fit_until_asked()) and (failure := self._jobs.do(task)):
                    if interrupted.is_set():
                        raise failure
                    self._terminal.warn(str(failure))

    def record(self, protocol: str | PathLike[str], *, subject: str, **options: Any) -> SavedRun:
        """Record one run at once, with the page as its operator.

        Parameters
        ----------
        protocol : str or path
            As for `record`.
        subject : str
            The participant's code, never a name.
        **options
            `session`, `seed`, `settings`, `allow` and `screened`, as for `record`.

        Returns
        -------
        SavedRun
            The run, with its verdict.
        """
        with self._at_once():
            return self._jobs.record(protocol, subject=subject, **options)

    def run_session(self, plan: str | PathLike[str], *, subject: str, **options: Any) -> Session:
        """Run a participant's visit, with the page as its operator.

        Parameters
        ----------
        plan : str or path
            A plan file.
        subject : str
            The participant's code, never a name.
        **options
            `session`, `seed`, `answers`, `allow` and `screened`, as for `run_session`.

        Returns
        -------
        Session
            What was recorded, and what is still missing.
        """
        with self._at_once():
            return self._jobs.run_session(plan, subject=subject, **options)

    def monitor(self, *, watch: Callable[[Verdict], None] | None = None, **options: Any) -> Verdict:
        """Verify the wearer, and show each decision on the page.

        Parameters
        ----------
        watch : callable, optional
            Is given each `Verdict` too.
        **options
            `gallery`, `claim`, `protocol`, `settings`, `replay_check`, `wearer`, `allow` and
            `screened`, as for `monitor`.

        Returns
        -------
        Verdict
            The last one, which says why it locked.
        """
        with self._at_once():
            return self._jobs.monitor(watch, **options)

    @contextmanager
    def _at_once(self) -> Iterator[None]:
        self._desk.begin("preparing")
        with self._jobs.reported():
            if self._browser:
                self._link.page_opened.wait(_BROWSER_S)
            yield

    def _fitting(self) -> Fitting:
        return Fitting(self._rig, lambda trouble: self._desk.show(trouble=trouble))

    def _fit_until_asked(self) -> requests.Task | None:
        """Returns a task that needs the rig to itself, or None to connect or disconnect."""
        self._desk.show(connected=(connected := self._is_connected))
        with self._fitting() if connected else napping() as pass_a_moment:
            while connected == self._is_connected:
                if self._tasks.empty():
                    pass_a_moment()
                elif isinstance(task := self._tasks.get(), requests.Mend):
                    self._jobs.do(task)
                else:
                    return task
        return None

    def _take(self, body: object) -> None:
        """Act on a request from the page. This is the link's own thread."""
        desk = self._desk
        try:
            asked = requests.REQUESTS.validate_python(body)
        except ValidationError as error:
            problem = error.errors()[0]
            where = " ".join(map(str, problem["loc"][1:]))[:80] or "request"
            desk.alarm(f"Nothing was done. Correct the {where}: {problem['msg'][:200]}.")
            return
        match asked:
            case requests.Operate():
                desk.operate(asked.do, asked.text)
            case requests.Answer():
                desk.answer(asked.number, asked.text)
            case requests.Acknowledge():
                desk.acknowledge(asked.number)
            case requests.Act():
                if self._is_simulated:
                    setattr(self._scene, asked.what, asked.on)
                    desk.show(scene=asdict(self._scene))
            case requests.Connect():
                self._is_connected = asked.do == "connect"
            case _ if self._is_serving and desk.phase == "idle":
                self._jobs.accept(asked)
                self._tasks.put(asked)
            case _:
                desk.tell("The rig is busy, so that was not done. Try again when it is free.")


def _has_desktop() -> bool:
    """Without one, Python would open a text browser in the terminal."""
    return sys.platform != "linux" or any(map(os.getenv, ["DISPLAY", "WAYLAND_DISPLAY", "BROWSER"]))


@contextmanager
def _noting_interrupts() -> Iterator[threading.Event]:
    """A run takes Ctrl-C for itself, and is saved. The console must close afterwards."""
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    with ExitStack() as restored:
        for number in signal.valid_signals():
            if signal.getsignal(number) is signal.default_int_handler:
                restored.callback(signal.signal, number, signal.signal(number, interrupt))
        try:
            yield interrupted
        except KeyboardInterrupt:
            return
