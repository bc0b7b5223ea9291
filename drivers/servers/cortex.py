"""Emotiv's Cortex service, with a certificate from an authority made on the spot."""

import json
import logging
import socket
import ssl
import threading
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import trustme
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import ServerConnection, serve

from drivers.amplifiers.emotiv import FILTER_DELAY_S, HOLD_BACK_S
from drivers.amplifiers.transport.websocket import MAX_MESSAGE_BYTES
from drivers.clock import wall_time_s
from drivers.servers.base import Server
from drivers.servers.player import Block, Player

_HEADSET = "EPOCX-00000000"
_NO_PERMISSION = {"code": -32027, "message": "The licence does not cover this stream."}


class CortexService(Server):
    """Simulates Cortex, for any credentials. With `refuse`, it has no licence for raw EEG.

    A sample's `time` is when it was at the scalp, since Emotiv says that it allows for its filters.
    """

    def __init__(self, player: Player, port: int = 0) -> None:
        super().__init__(player, port)
        self._epoch_s = wall_time_s() - time.perf_counter()
        self._markers: list[dict[str, Any]] = []
        self._connected = False

    def rig_table(self) -> dict[str, object]:
        return {"kind": "emotiv", "port": self.port, "certificate": self._certificate.as_posix()}

    def __enter__(self) -> Self:
        self._folder, authority = TemporaryDirectory(prefix="eegrig-"), trustme.CA()
        self._certificate = Path(self._folder.name, "rootCA.pem")
        self._certificate.write_bytes(authority.cert_pem.bytes())
        self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("localhost").configure_cert(self._tls)
        return super().__enter__()

    def __exit__(self, *_: object) -> None:
        with self._folder:
            super().__exit__()

    def _serve(self, listener: socket.socket) -> None:
        silent = logging.Logger("cortex", logging.CRITICAL + 1)
        with serve(
            self._talk, sock=listener, ssl=self._tls, logger=silent, close_timeout=0.2
        ) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            self.player.stopped.wait()

    def _talk(self, client: ServerConnection) -> None:
        with suppress(ConnectionClosed):
            if self.player.is_down():
                return
            while self._answer(client, None) != "subscribe" or self.player.has("refuse"):
                pass
            for block in self.player.blocks(4, HOLD_BACK_S, trigger_lead_s=FILTER_DELAY_S):
                with suppress(TimeoutError):
                    if self._answer(client, 0) == "updateSession":
                        return
                self._stream(client, block)

    def _answer(self, client: ServerConnection, timeout_s: float | None) -> str:
        request = json.loads(client.recv(timeout_s))
        result = self._result(request["method"], request.get("params", {}))
        client.send(json.dumps({"jsonrpc": "2.0", "id": request["id"], "result": result}))
        return str(request["method"])

    def _result(self, method: str, params: dict[str, Any]) -> object:
        names = list(self.player.tape.ch_names)
        match method:
            case "queryHeadsets":
                status = "connected" if self._connected else "discovered"
                settings = {"eegRate": self.player.tape.sfreq}
                return [{"id": _HEADSET, "status": status, "settings": settings, "sensors": names}]
            case "controlDevice":
                self._connected |= params["command"] == "connect"
            case "syncWithHeadsetClock":
                asked_s = time.perf_counter() - (wall_time_s() - params["systemTime"])
                return {"adjustment": self._epoch_s + asked_s - params["monotonicTime"]}
            case "injectMarker":
                self._markers.append(params)
            case "subscribe" if self.player.has("refuse"):
                return {"success": [], "failure": [{"streamName": "eeg", **_NO_PERMISSION}]}
            case "subscribe":
                eeg = ["COUNTER", "INTERPOLATED", *names, "RAW_CQ", "MARKER_HARDWARE", "MARKERS"]
                dev = ["Battery", "Signal", [*names, "OVERALL"], "BatteryPercent"]
                streams = [{"streamName": "eeg", "cols": eeg}, {"streamName": "dev", "cols": dev}]
                return {"success": streams, "failure": []}
        return {"accessGranted": True, "cortexToken": "simulated-token", "id": "simulated-session"}

    def _stream(self, client: ServerConnection, block: Block) -> None:
        player, sfreq = self.player, round(self.player.tape.sfreq)
        rows = zip(block.microvolts.round(6).tolist(), block.triggers.tolist(), strict=True)
        for index, (microvolts, trigger) in enumerate(rows, start=block.first):
            time_s = self._epoch_s + (player.start_s or 0) + index / player.true_sfreq
            due_ms = (time_s + 0.5 / sfreq) * 1000
            markers = [one for one in self._markers if one["time"] <= due_ms]
            self._markers = self._markers[len(markers) :]
            placed = [{"label": one["label"], "value": one["value"]} for one in markers]
            sample = [index % sfreq, 0, *microvolts, 0, int(trigger > 0), placed]
            text = json.dumps({"eeg": sample, "sid": "simulated-session", "time": time_s})
            text += " " * (MAX_MESSAGE_BYTES * block.absurd)
            cut = index % (len(text) - 1) + 1
            client.send([text[:cut], text[cut:]] if player.has("split") else text)
            if index % (sfreq // 2) == 0:
                contact = [*[4] * len(microvolts), 100]
                client.send(json.dumps({"dev": [4, 1.0, contact, 100], "time": time_s}))
