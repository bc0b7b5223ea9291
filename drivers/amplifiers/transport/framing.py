"""Neuroscan's way of framing messages, in Scan 4 and in Curry."""

import struct
import time
from collections.abc import Iterator
from typing import NamedTuple

from drivers.amplifiers.transport.tcp import ANSWER_S, Connection
from drivers.errors import DeviceError

MAX_BODY_BYTES = 2**26
MAX_CHANNELS = 1024

_FAREWELL_S = 0.1  # closing with samples unread resets the connection, and can discard a request


class Message(NamedTuple):
    kind: tuple[bytes, int, int]  # the ID, the code and the request
    first_sample: int
    body: bytes


class Framing:
    """Packs and unpacks messages. Curry's header adds a sample index and a raw length."""

    def __init__(self, *, indexed: bool) -> None:
        self._indexed = indexed
        self._header = struct.Struct(">4sHHIII" if indexed else ">4sHHI")

    def pack(self, kind: tuple[bytes, int, int], body: bytes = b"", first: int = 0) -> bytes:
        return self.header(kind, len(body), first) + body

    def header(self, kind: tuple[bytes, int, int], length: int, first: int = 0) -> bytes:
        return self._header.pack(*kind, *([first, length, length] if self._indexed else [length]))

    def take(self, received: bytearray) -> Iterator[Message]:
        """Yield each complete message, and remove it from `received`."""
        while len(received) >= (size := self._header.size):
            name, code, request, *numbers = self._header.unpack_from(received)
            first, length = numbers[:2] if self._indexed else (0, numbers[0])
            if name not in (b"CTRL", b"DATA", b"FILE") or length > MAX_BODY_BYTES:
                raise DeviceError(
                    f"The server sent a packet called {name!r} of {length:,} bytes, which cannot "
                    "be right. Check that kind and port in [amplifier] match its software."
                )
            if len(received) < size + length:
                return
            body = bytes(received[size : size + length])
            del received[: size + length]
            yield Message((name, code, request), first, body)


class Conversation:
    """Framed messages over a connection."""

    def __init__(self, connection: Connection, framing: Framing) -> None:
        self._connection, self._framing = connection, framing
        self._received = bytearray()
        self.arrival_s = 0.0

    def tell(self, *kinds: tuple[bytes, int, int]) -> None:
        for kind in kinds:
            self._connection.send(self._framing.pack(kind))

    def ask(self, question: tuple[bytes, int, int], answer: tuple[bytes, int, int]) -> bytes:
        self.tell(question)
        deadline_s = time.perf_counter() + ANSWER_S
        while time.perf_counter() < deadline_s:
            for message in self.listen():
                if message.kind == answer:
                    return message.body
        raise DeviceError(
            "The server accepts the connection, but does not answer. "
            "Check that kind and port in [amplifier] match its software."
        )

    def listen(self) -> Iterator[Message]:
        yield from self._framing.take(self._received)
        data, self.arrival_s = self._connection.receive()
        self._received += data
        yield from self._framing.take(self._received)

    def close(self, *farewells: tuple[bytes, int, int]) -> None:
        try:
            self.tell(*farewells)
            time.sleep(_FAREWELL_S)
        finally:
            self._connection.close()
