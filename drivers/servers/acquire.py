"""Neuroscan's Scan 4 Acquire."""

import select
import socket
from contextlib import suppress

import numpy as np

from drivers.amplifiers import neuroscan as scan
from drivers.servers.base import TcpServer
from drivers.servers.player import Block, Player


class Acquire(TcpServer):
    """Simulates Acquire. With the `refuse` fault, it never answers."""

    def __init__(self, player: Player, port: int = 0, bits: int = 32) -> None:
        super().__init__(player, port)
        self._kind, self._type = list(scan.SAMPLE_TYPES.items())[bits == 32]
        self.step_microvolts = 2.0**-6 if bits == 32 else 2.0**-2
        self.acquiring = True  # it outlasts a connection, and a client can change it

    def rig_table(self) -> dict[str, object]:
        return {"kind": "neuroscan", "port": self.port, "channels": self.player.tape.ch_names}

    def _talk(self, client: socket.socket) -> None:
        tape, n_bytes = self.player.tape, np.dtype(self._type).itemsize
        size = max(1, round(0.04 * tape.sfreq))
        for request in self._requests(client, scan.FRAMING):
            if request.kind == scan.ASK_INFO and not self.player.has("refuse"):
                layout = len(tape.ch_names), 1, size, round(tape.sfreq), n_bytes
                body = scan.BASIC_INFO.pack(scan.BASIC_INFO.size, *layout, self.step_microvolts)
                self._send(client, scan.FRAMING.pack(scan.INFO, body))
            elif request.kind in (scan.START_ACQUISITION, scan.STOP_ACQUISITION):
                self.acquiring = request.kind == scan.START_ACQUISITION
                with suppress(OSError):  # the client may have left
                    self._send(client, scan.FRAMING.pack(request.kind))
            elif request.kind == scan.START_DATA and self.acquiring:
                for block in self.player.blocks(size):
                    if select.select([client], [], [], 0)[0]:
                        break
                    self._send(client, self._packed(block))
                else:
                    return

    def _packed(self, block: Block) -> bytes:
        limits = np.iinfo(self._type)
        counts = np.rint(block.microvolts / self.step_microvolts).clip(limits.min, limits.max)
        values = np.column_stack([counts.astype(np.int64), 0xFF00 | block.triggers])
        junk = scan.FRAMING.header(self._kind, 2**32 - 1) * block.absurd
        return junk + scan.FRAMING.pack(self._kind, values.astype(self._type).tobytes())
