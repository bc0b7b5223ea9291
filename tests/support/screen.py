"""A virtual X screen, whose pixels are read without PsychoPy's help."""

import mmap
import os
import struct
import subprocess
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.support.needs import program

WIDTH_PX, HEIGHT_PX = 800, 600
_OFFLINE = "[connections]\nallowUsageStats = False\ncheckForUpdates = False\nautoProxy = False\n"


@dataclass
class VirtualScreen:
    environment: dict[str, str]
    framebuffer: Path

    def pixels(self):
        """A live view, (height, width, RGB)."""
        with self.framebuffer.open("rb") as file:
            memory = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)
        header = struct.unpack(">25I", memory[:100])
        bgrx = np.frombuffer(memory, np.uint8, offset=header[0] + 12 * header[19])
        return bgrx.reshape(HEIGHT_PX, WIDTH_PX, 4)[..., 2::-1]

    def press(self, key):
        subprocess.run([program("xdotool"), "key", key], env=self.environment, check=True)

    @contextmanager
    def stimulus_window(self):
        """As another X client has it."""
        from Xlib.display import Display

        with closing(Display(self.environment["DISPLAY"])) as display:
            windows = display.screen().root.query_tree().children
            [window] = [one for one in windows if one.get_wm_name() == "PsychoPy"][-1:]
            yield display, window
            display.sync()


@contextmanager
def virtual_screen(folder):
    (folder / ".psychopy3").mkdir()
    (folder / ".psychopy3/userPrefs.cfg").write_text(_OFFLINE)
    options = f"-displayfd 1 -screen 0 {WIDTH_PX}x{HEIGHT_PX}x24 -nolisten tcp -noreset -fbdir"
    command = [program("Xvfb"), *options.split(), folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            display = f":{int(server.stdout.readline())}"
            environment = os.environ | {"DISPLAY": display, "HOME": str(folder)}
            yield VirtualScreen(environment, folder / "Xvfb_screen0")
        finally:
            server.terminate()
