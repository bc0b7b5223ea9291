"""Serving until the rig's process closes our input."""

import asyncio
import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets

from rig.console.wire import Message, encode, read_messages

_MAX_WAITING = 50  # messages; beyond it the pipe fills, and the rig drops what we cannot take
_FAREWELL_S = 0.3


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the rig, which then closes us
    if sys.platform == "linux":  # if it is restarted during a run, it inherits the run's policy
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    else:
        with suppress(PermissionError):  # it was started lower still
            os.setpriority(os.PRIO_PROCESS, 0, 5)
    logging.getLogger("tornado").setLevel(logging.CRITICAL)  # its lines could hold the token
    to_rig = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    messages = read_messages(os.fdopen(os.dup(0), "rb"))
    if first := next(messages, None):
        asyncio.run(_serve(first.body, messages, to_rig))


async def _serve(settings: dict[str, Any], messages: Iterator[Message], to_rig: IO[bytes]) -> None:
    def tell_rig(message: Message) -> None:
        with suppress(OSError):
            to_rig.write(encode(message))
            to_rig.flush()

    try:
        sockets = bind_sockets(settings["port"], "127.0.0.1")
    except OSError as error:
        remedy = "Give another --port, or none"
        tell_rig(Message("refused", f"port {settings['port']}: {error.strerror}. {remedy}"))
        return
    # These take seconds to import, and a port that is taken should be refused at once.
    from rig.console.server.hub import Hub
    from rig.console.server.web import application

    port, study = sockets[0].getsockname()[1], settings["study"]
    hub = Hub(settings["rig"], Path(study) if study else None)
    app = application(hub, settings["token"], port, tell_rig)

    def wake_pages() -> None:
        for page in app.settings["sockets"]:
            page.wake.set()

    hub.on_change = wake_pages
    HTTPServer(app, max_body_size=2**10).add_sockets(sockets)
    tell_rig(Message("listening", port))
    chores = hub.keep_judging, hub.keep_averaging, hub.keep_listing
    running = [asyncio.create_task(_again_and_again(chore)) for chore in chores]
    await _take_all(messages, hub.take)
    await asyncio.sleep(_FAREWELL_S)
    for task in running:
        task.cancel()
    os._exit(0)  # without waiting for a thread that is still listing a large study


async def _take_all(messages: Iterator[Message], take: Callable[[Message], None]) -> None:
    loop, ended, room = (
        asyncio.get_running_loop(),
        asyncio.Event(),
        threading.Semaphore(_MAX_WAITING),
    )

    def take_one(message: Message) -> None:
        room.release()
        take(message)

    def read() -> None:
        for message in messages:
            room.acquire()
            loop.call_soon_threadsafe(take_one, message)
        loop.call_soon_threadsafe(ended.set)

    threading.Thread(target=read, daemon=True).start()
    await ended.wait()


async def _again_and_again(chore: Callable[[], Awaitable[None]]) -> None:
    """One plot that fails on odd samples must not stop for good. Its first failure is printed."""
    has_failed = False
    while True:
        try:
            await chore()
        except Exception:
            if not has_failed:
                traceback.print_exc()
            has_failed = True
            await asyncio.sleep(1)
