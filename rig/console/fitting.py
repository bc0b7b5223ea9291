"""Reading the amplifier only so that its EEG is shown. Nothing is stored."""

import time
from collections.abc import Callable
from contextlib import suppress
from os import PathLike

from analysis import StudyError
from calibration.errors import CalibrationError
from drivers.amplifiers.interface import Amplifier
from drivers.errors import DeviceError
from rig.errors import RigError
from rig.setup.loading import load_rig

_MOMENT_S = 0.05
_RETRY_S = 3.0
_RECONNECT_S = 15.0  # of silence; not every driver finds its amplifier again by itself


class Fitting:
    """Keeps trying to connect. `on_trouble` is told why it cannot, and None once it can."""

    def __init__(self, rig: PathLike[str], on_trouble: Callable[[str | None], None]) -> None:
        self._rig, self._on_trouble = rig, on_trouble
        self._amplifier: Amplifier | None = None
        self._retry_s = 0.0

    def __enter__(self) -> Callable[[], None]:
        return self.pass_a_moment

    def __exit__(self, *_: object) -> None:
        self._disconnect()
        self._on_trouble(None)

    def pass_a_moment(self) -> None:
        try:
            if self._amplifier:
                self._read(self._amplifier)
            elif time.monotonic() >= self._retry_s:
                self._connect()
            else:
                time.sleep(_MOMENT_S)
        except (CalibrationError, DeviceError, OSError, RigError, StudyError) as error:
            self._disconnect()
            self._retry_s = time.monotonic() + _RETRY_S
            self._on_trouble(str(error))

    def _connect(self) -> None:
        devices = load_rig(self._rig)
        self._amplifier, self._clock = devices.amplifier, devices.clock
        devices.prepare_amplifier()
        devices.amplifier.start()
        self._heard_s = self._clock.now()

    def _read(self, amplifier: Amplifier) -> None:
        self._clock.sleep_until(self._clock.now() + _MOMENT_S)
        if amplifier.get_data().index.size:
            self._heard_s = self._clock.now()
            if self._retry_s:
                self._retry_s = 0.0
                self._on_trouble(None)
        elif self._clock.now() - self._heard_s > _RECONNECT_S:
            raise DeviceError(f"No EEG is arriving. {amplifier.health().why_silent}")

    def _disconnect(self) -> None:
        amplifier, self._amplifier = self._amplifier, None
        if amplifier:
            with suppress(DeviceError):
                amplifier.release()
