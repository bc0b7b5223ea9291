"""A TLS WebSocket to this machine, for one thread at a time.

The library's own threaded client reads and writes one TLS socket from two threads, and its
handshake then sometimes hangs. So only its protocol logic is used.
"""

import logging
import socket
import ssl
import time
from collections import deque
from contextlib import suppress

from websockets.client import ClientProtocol
from websockets.exceptions import PayloadTooBig
from websockets.frames import DATA_OPCODES, Frame
from websockets.protocol import State
from websockets.uri import parse_uri

from drivers.errors import DeviceError

MAX_MESSAGE_BYTES = 2**20

_OPEN_S = 5.0
_POLL_S = 0.1


class WebSocket:
    def __init__(self, port: int, tls: ssl.SSLContext) -> None:
        # At debug level the library would log every message, with any secret in it.
        silent = logging.Logger("websocket", logging.CRITICAL + 1)
        address = parse_uri(f"wss://localhost:{port}")
        self._protocol = ClientProtocol(address, max_size=MAX_MESSAGE_BYTES, logger=silent)
        self._fragments = bytearray()
        self._messages: deque[tuple[bytes, float]] = deque()
        # A numeric address, so that no name lookup can send the credentials elsewhere.
        with socket.create_connection(("127.0.0.1", port), _OPEN_S) as plain:
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket = tls.wrap_socket(plain, server_hostname="localhost")
        try:
            self._shake_hands()
        except BaseException:
            self._socket.close()
            raise

    def send(self, text: str) -> None:
        self._require_open()
        self._protocol.send_text(text.encode())
        self._flush()

    def receive(self) -> tuple[bytes, float]:
        """The next message and its arrival time. It is empty if none came within 0.1 s."""
        if not self._messages:
            self._require_open()
            self._read()
        return self._messages.popleft() if self._messages else (b"", time.perf_counter())

    def close(self) -> None:
        with self._socket, suppress(OSError):
            if self._protocol.state is State.OPEN:
                self._protocol.send_close(1000)
                self._flush()

    def _shake_hands(self) -> None:
        self._socket.settimeout(_POLL_S)
        self._protocol.send_request(self._protocol.connect())
        self._flush()
        deadline_s = time.perf_counter() + _OPEN_S
        while self._protocol.state is State.CONNECTING and not self._protocol.handshake_exc:
            if time.perf_counter() > deadline_s:
                raise TimeoutError("it does not answer")
            self._read()
        self._require_open()

    def _read(self) -> None:
        try:
            data = self._socket.recv(2**16)
        except TimeoutError:
            return
        arrival_s = time.perf_counter()
        if not data:
            raise ConnectionError("it was closed")
        self._protocol.receive_data(data)
        for event in self._protocol.events_received():
            if isinstance(event, Frame) and event.opcode in DATA_OPCODES:
                self._fragments += event.data
                if event.fin:
                    self._messages.append((bytes(self._fragments), arrival_s))
                    self._fragments.clear()
        with suppress(OSError):  # answers to pings; what was read is still good
            self._flush()

    def _flush(self) -> None:
        for data in filter(None, self._protocol.data_to_send()):
            self._socket.sendall(data)

    def _require_open(self) -> None:
        if isinstance(self._protocol.parser_exc, PayloadTooBig):
            raise DeviceError(
                f"The server sent a packet of over {MAX_MESSAGE_BYTES:,} bytes, which cannot be "
                "right. Restart the Emotiv Launcher."
            )
        if self._protocol.state is not State.OPEN:
            raise ConnectionError("it was closed")
