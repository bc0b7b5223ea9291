"""Emotiv's Cortex service: JSON-RPC over a TLS WebSocket on this machine."""

import json
import ssl
import time
from collections import deque
from itertools import count
from pathlib import Path
from typing import Any

from drivers.amplifiers.transport.websocket import WebSocket
from drivers.errors import DeviceError

QUOTA_EMPTY = -32019

_ANSWER_S = 30.0  # authorizing asks Emotiv's cloud
_LICENCE = "Raw EEG needs a paid Emotiv licence: activate one for this application"
_REMEDIES = {
    -32002: _LICENCE,
    -32003: "Cortex cannot reach Emotiv's cloud: connect this machine to the internet",
    -32004: "Switch the headset on, and connect it in the Emotiv Launcher",
    QUOTA_EMPTY: "The licence has no sessions left: add some in your Emotiv account",
    -32027: _LICENCE,
    -32102: "Approve this application in the Emotiv Launcher",
}


class CortexError(DeviceError):
    def __init__(self, message: str, code: object) -> None:
        super().__init__(message)
        self.code = code


class Cortex:
    def __init__(self, port: int, certificate: Path | None, secrets: list[str]) -> None:
        self.secrets = secrets
        self._ids = count(1)
        self._unasked: deque[tuple[dict[str, Any], float]] = deque()
        try:
            self._socket = WebSocket(port, _trusting(certificate))
        except ssl.SSLCertVerificationError as error:
            raise DeviceError(
                f"Cortex's certificate is not trusted ({error.verify_message}). "
                "Set certificate in [amplifier] to Emotiv's rootCA.pem."
            ) from error
        except OSError as error:
            raise DeviceError(
                f"Cortex does not answer on port {port} ({error}). Start the Emotiv Launcher."
            ) from error

    def call(self, method: str, timeout_s: float = _ANSWER_S, /, **params: object) -> Any:
        number, deadline_s = self.send(method, **params), time.perf_counter() + timeout_s
        while time.perf_counter() < deadline_s:
            message, arrival_s = self._read()
            if message.get("id") != number:
                self._unasked.append((message, arrival_s))
            elif "error" in message:
                raise self.refusal(method, message["error"])
            else:
                return message.get("result")
        raise DeviceError(f"Cortex did not answer {method}. Restart the Emotiv Launcher.")

    def send(self, method: str, **params: object) -> int:
        number = next(self._ids)
        request = {"jsonrpc": "2.0", "id": number, "method": method, "params": params}
        self._socket.send(json.dumps(request))
        return number

    def listen(self) -> tuple[dict[str, Any], float]:
        """The next sample or warning, and its arrival time. The message is empty if none came."""
        return self._unasked.popleft() if self._unasked else self._read()

    def refusal(self, method: str, error: dict[str, Any]) -> CortexError:
        said, code = str(error.get("message")), error.get("code")
        for secret in self.secrets:
            said = said.replace(secret, "...")
        usual = _LICENCE if method == "subscribe" else "Check the credentials, and the Launcher"
        remedy = _REMEDIES.get(code, usual) if isinstance(code, int) else usual
        return CortexError(f"Cortex refused {method} ({code}: {said[:200]}). {remedy}.", code)

    def close(self) -> None:
        self._socket.close()

    def _read(self) -> tuple[dict[str, Any], float]:
        text, arrival_s = self._socket.receive()
        return dict(json.loads(text or "{}")), arrival_s


def _trusting(certificate: Path | None) -> ssl.SSLContext:
    """A TLS context that trusts `certificate`, or else the system's authorities.

    Emotiv's installer adds its authority to the system's, but Python does not always use those.
    """
    try:
        return ssl.create_default_context(cafile=certificate)
    except OSError as error:
        raise DeviceError(
            f"{certificate} is missing or is not a certificate. "
            "Set certificate in [amplifier] to Emotiv's rootCA.pem."
        ) from error
