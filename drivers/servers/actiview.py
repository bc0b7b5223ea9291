"""BioSemi's ActiView."""

import socket

import numpy as np

from drivers.amplifiers.biosemi import BATTERY_LOW, CMS_IN_RANGE
from drivers.servers.base import TcpServer

_MK2_IN_MODE_4 = 1 << 23 | 1 << 19
_UNCONNECTED_INPUTS = 0xFF00


class ActiView(TcpServer):
    """Simulates ActiView. With the `refuse` fault, CMS is out of range and the battery low."""

    def rig_table(self) -> dict[str, object]:
        tape = self.player.tape
        return {
            "kind": "biosemi",
            "port": self.port,
            "sfreq": tape.sfreq,
            "channels": tape.ch_names,
        }

    def _talk(self, client: socket.socket) -> None:
        status = _MK2_IN_MODE_4 | _UNCONNECTED_INPUTS
        status |= BATTERY_LOW if self.player.has("refuse") else CMS_IN_RANGE
        for block in self.player.blocks(max(1, round(self.player.tape.sfreq / 128))):
            counts = np.rint(block.microvolts * 32).clip(-(2**23), 2**23 - 1)
            words = np.column_stack([counts, status ^ block.triggers]).astype("<i4", order="C")
            data = words.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
            self._send(client, bytes(3 * block.absurd) + data)
