"""What the simulated servers share."""

import random
import select
import socket
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from typing import Self

from drivers.amplifiers.transport.framing import Framing, Message
from drivers.errors import DeviceError
from drivers.servers.player import Player

LOOPBACK = "127.0.0.1"


class Server(ABC):
    """A simulated server, used as a context manager. With port 0, the system picks the port."""

    def __init__(self, player: Player, port: int = 0) -> None:
        self.player, self.port = player, port

    @abstractmethod
    def rig_table(self) -> dict[str, object]:
        """The [amplifier] table that connects to this server."""

    @abstractmethod
    def _serve(self, listener: socket.socket) -> None:
        """Serve clients until the player is stopped."""

    def __enter__(self) -> Self:
        try:
            self._listener = socket.create_server((LOOPBACK, self.port))
        except OSError as error:
            raise DeviceError(f"Port {self.port} is busy. Choose another with --port.") from error
        self.port = self._listener.getsockname()[1]
        self._thread = threading.Thread(target=self._serve, args=[self._listener], daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.player.stopped.set()
        self._thread.join()
        self._listener.close()


class TcpServer(Server):
    """A TCP server for one client at a time, like the vendors' programs."""

    @abstractmethod
    def _talk(self, client: socket.socket) -> None: ...

    def _serve(self, listener: socket.socket) -> None:
        while not self.player.stopped.is_set():
            if select.select([listener], [], [], 0.05)[0]:
                with listener.accept()[0] as client, suppress(OSError, DeviceError):
                    client.settimeout(5)
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    if not self.player.is_down():
                        self._talk(client)

    def _send(self, client: socket.socket, data: bytes) -> None:
        cuts = random.sample(range(len(data)), min(3, len(data))) * self.player.has("split")
        for start, stop in zip([0, *sorted(cuts)], [*sorted(cuts), len(data)], strict=True):
            client.sendall(data[start:stop])
            if cuts and not self.player.is_behind:  # pauses must not pass for a slower stream
                time.sleep(0.0003)  # or TCP would join the pieces again

    def _requests(self, client: socket.socket, framing: Framing) -> Iterator[Message]:
        received = bytearray()
        while not self.player.stopped.is_set():
            if select.select([client], [], [], 0.05)[0]:
                if not (data := client.recv(4096)):
                    return
                received += data
                yield from framing.take(received)
