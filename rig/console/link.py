"""The server's process, and the pipes to it. Nothing here ever makes its caller wait for them."""

import os
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rig.console.wire import Message, encode, read_messages
from rig.errors import RigError

Letter = Callable[[], Message]  # it is written out in the sending thread

_MAX_BACKLOG = 600  # several seconds' worth
_RESTART_S = 1.0
_FAREWELL_S = 3.0
# With -P and our own folder first, a user's rig.py or analysis.py is not taken for ours.
_SERVE = (
    "import sys; sys.path.insert(0, sys.argv[1]); import rig.console.server.main as m; m.main()"
)


class Link:
    """Starts the server, and starts it again at the same address if it dies."""

    def __init__(self, settings: dict[str, Any], on_request: Callable[[Any], None]) -> None:
        self._settings, self._on_request = settings, on_request
        self._outbox: deque[Letter] = deque()
        self._kept: dict[str, Letter] = {}
        self._lock, self._has_mail = threading.Lock(), threading.Event()
        self._closing = False
        self.page_opened = threading.Event()

    def open(self) -> int:
        """Returns the port on which the server listens."""
        self._start_server()
        self._sender = threading.Thread(target=self._keep_serving, daemon=True)
        self._sender.start()
        return int(self._settings["port"])

    def send(self, letter: Letter) -> None:
        """Send something that a slow server may miss."""
        with self._lock:
            if len(self._outbox) < _MAX_BACKLOG:
                self._outbox.append(letter)
            else:
                self._outbox = deque(self._kept.values())
        self._has_mail.set()

    def keep(self, topic: str, body: Any) -> None:
        """Send a state. A server that has missed anything is told the latest of each."""
        with self._lock:
            self._kept[topic] = letter = lambda: Message(topic, body)
        self.send(letter)

    def close(self) -> None:
        self._closing = True
        self._has_mail.set()
        self._sender.join(_FAREWELL_S)
        self._server.kill()
        self._sender.join(_FAREWELL_S)

    def _start_server(self) -> None:
        threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
        self._server = server = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE, str(Path(__file__).parents[2])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | threads,
            creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
        )
        assert server.stdin
        assert server.stdout
        with suppress(OSError):  # the token goes by the pipe, as others can read a command line
            server.stdin.write(encode(Message("settings", self._settings)))
            server.stdin.flush()
        first = next(read_messages(server.stdout), Message("refused", "it ended at once"))
        if first.topic != "listening":
            self._end_server()
            raise RigError(f"The console's server could not start: {first.body}.")
        self._settings["port"] = first.body
        self._listener = threading.Thread(target=self._listen, args=[server], daemon=True)
        self._listener.start()

    def _listen(self, server: "subprocess.Popen[bytes]") -> None:
        assert server.stdout
        for message in read_messages(server.stdout):
            if message.topic == "opened":
                self.page_opened.set()
            else:
                self._on_request(message.body)
        self._has_mail.set()

    def _keep_serving(self) -> None:
        while True:
            with suppress(OSError):
                self._send_all()
            self._end_server()
            while not self._closing and self._server.returncode is not None:
                time.sleep(_RESTART_S)
                with suppress(RigError, OSError):
                    self._start_server()
            if self._server.returncode is not None:
                return
            with self._lock:
                self._outbox = deque(self._kept.values())

    def _send_all(self) -> None:
        pipe = self._server.stdin
        assert pipe
        while self._listener.is_alive():
            self._has_mail.clear()
            closing = self._closing
            while letter := self._next_letter():
                pipe.write(encode(letter()))
            pipe.flush()
            if closing:
                return
            self._has_mail.wait(_RESTART_S)

    def _next_letter(self) -> Letter | None:
        with self._lock:
            return self._outbox.popleft() if self._outbox else None

    def _end_server(self) -> None:
        """The end of its input tells it to go."""
        with suppress(OSError):
            assert self._server.stdin
            self._server.stdin.close()
        self._server.wait()
        if listener := getattr(self, "_listener", None):
            listener.join()
        assert self._server.stdout
        self._server.stdout.close()
