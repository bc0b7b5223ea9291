"""A TCP connection to an amplifier's software."""

import socket
import time
from typing import Annotated

from pydantic import Field

from drivers.errors import DeviceError

ANSWER_S = 5.0

Port = Annotated[int, Field(ge=1, le=65_535)]

_POLL_S = 0.1


class Connection:
    def __init__(self, host: str, port: int, remedy: str) -> None:
        try:
            self._socket = socket.create_connection((host, port), timeout=3)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise DeviceError(
                f"Nothing answers at {host}:{port} ({cause}). {remedy}, "
                "and check host and port in [amplifier]."
            ) from error
        self._socket.settimeout(_POLL_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def receive(self) -> tuple[bytes, float]:
        """The bytes that have arrived, which may be none, and their arrival time."""
        try:
            data = self._socket.recv(2**18)
        except TimeoutError:
            return b"", time.perf_counter()
        if not data:
            raise ConnectionError("the server closed it")
        return data, time.perf_counter()

    def send(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


def malformed(what: str) -> DeviceError:
    return DeviceError(
        f"The server sent {what}. Restart its acquisition, and check that kind in [amplifier] "
        "matches its software."
    )
