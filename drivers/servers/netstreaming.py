"""Curry 8's NetStreaming server."""

import socket
import struct

import numpy as np

from drivers.amplifiers import curry
from drivers.servers.base import TcpServer

_FIRST_INDEX = curry.WRAP - 500  # so that a short run meets the wrap


class NetStreaming(TcpServer):
    """Simulates Curry. With the `refuse` fault, no amplifier is running."""

    def rig_table(self) -> dict[str, object]:
        return {"kind": "curry", "port": self.port}

    def _talk(self, client: socket.socket) -> None:
        answers = self._answers()
        for request in self._requests(client, curry.FRAMING):
            if request.kind == curry.START_STREAM:
                break
            self._send(client, answers.get(request.kind, b""))
        else:
            return
        for block in self.player.blocks(max(1, round(0.04 * self.player.tape.sfreq))):
            body = np.column_stack([block.microvolts, 0xFF00 + block.triggers]).astype("<f4")
            first = (_FIRST_INDEX + block.first) % curry.WRAP
            junk = curry.FRAMING.header(curry.SAMPLES, 2**32 - 1) * block.absurd
            self._send(client, junk + curry.FRAMING.pack(curry.SAMPLES, body.tobytes(), first))

    def _answers(self) -> dict[tuple[bytes, int, int], bytes]:
        tape, running = self.player.tape, not self.player.has("refuse")
        types = dict.fromkeys(tape.ch_names, 0) | {"Trigger": curry.TRIGGER_TYPE}
        layout = (len(types), round(tape.sfreq)) if running else (-1, -1)
        channels = b"".join(
            curry.CHANNEL.pack(number, name.encode("utf-16-le"), kind, *[0] * 10)
            for number, (name, kind) in enumerate(types.items())
        )
        info = curry.BASIC_INFO.pack(curry.BASIC_INFO.size, *layout, 4, 0, 0)
        return {
            curry.ASK_VERSION: curry.FRAMING.pack(curry.VERSION, struct.pack("<i", 803)),
            curry.ASK_STATUS: curry.FRAMING.pack(curry.STATUS, struct.pack("<i", running)),
            curry.ASK_INFO: curry.FRAMING.pack(curry.INFO, info),
            curry.ASK_CHANNELS: curry.FRAMING.pack(curry.CHANNELS, channels),
        }
