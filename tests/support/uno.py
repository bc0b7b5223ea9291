"""The real firmware, compiled for an Uno and run by simavr."""

import os
import subprocess
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from drivers.boxes.uno import SKETCH
from tests.support.needs import program, unavailable

LIGHT_PIN, SOUND_PIN = 2, 3

_ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
_AVR_OPTIONS = (
    "-mmcu=atmega328p -DF_CPU=16000000L -DDECIMAL_DIG=__DECIMAL_DIG__ -Os -flto -w "
    "-ffunction-sections -fdata-sections -Wl,--gc-sections -std=gnu++11 -fno-exceptions"
)


def build_uno(folder):
    core = _ARDUINO / "cores/arduino"
    if not core.is_dir():
        unavailable("arduino-core-avr is not installed; scripts/test installs it")
    includes = [f"-I{core}", f"-I{_ARDUINO}/variants/standard"]
    sources = [*core.glob("*.cpp"), *core.glob("*.c"), "-x", "c++", SKETCH]
    firmware = [program("avr-gcc"), *_AVR_OPTIONS.split(), *includes, *sources, "-o", "box.elf"]
    harness = [program("gcc"), "-O2", Path(__file__).with_suffix(".c"), "-o", "uno"]
    for command in (firmware, [*harness, "-I/usr/include/simavr", "-lsimavr", "-lelf"]):
        subprocess.run(command, cwd=folder, check=True)
    return folder


@dataclass
class Uno:
    process: subprocess.Popen
    port: str
    share_behind: float | None = None  # of its time, over 20 ms behind; known once unplugged

    def drive(self, time_s, pin, level):
        """Calls must come in the order of their times."""
        self.process.stdin.write(f"{time_s:.6f} {pin} {level}\n".encode())

    def unplug(self):
        """Returns each change of an output: its time, the port's letter and its value."""
        self.process.stdin.close()
        *rows, [share] = (line.decode().split() for line in self.process.stdout)
        self.share_behind = float(share)
        return [(float(time_s), port, int(value)) for time_s, port, value in rows]


@contextmanager
def running_uno(built, drift_ppm=0):
    command = [built / "uno", built / "box.elf", str(drift_ppm)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(command, **pipes) as process:
        try:
            with suppress(PermissionError):  # it stands for hardware, which no load delays
                os.setpriority(os.PRIO_PROCESS, process.pid, -20)
            port = next(line for line in process.stdout if line.startswith(b"/dev/"))
            yield Uno(process, port.decode().strip())
        finally:
            process.kill()
