"""Which sensors a rig has, and what their edges mean."""

from pydantic import BaseModel

from calibration.profile import Delay
from drivers.boxes.interface import Line
from drivers.sound.interface import SOUND_CM_PER_S, SoundSettings

_UNKNOWN_TRAVEL = Delay(seconds=0.0, error_s=0.01)  # up to 3.4 m
_TRAVEL_ERROR_S = 0.0003  # the head moves by 10 cm


class Wiring(BaseModel, frozen=True):
    amplifier_inputs: dict[Line, int | str] = {}
    trigger_inputs: int = 8  # of the amplifier, that carry codes
    box_lines: tuple[Line, ...] = ()
    card_lines: tuple[Line, ...] = ()
    microphone: bool = False
    # From the sync pulse to the sound at the ear. None if sound lines carry a microphone.
    sync_travel: Delay | None = None
    patch_height: float = 0.5  # as a fraction of the screen's, from the top

    @property
    def code_mask(self) -> int:
        """The trigger inputs that carry codes, and not a sensor."""
        sensors = {1 << n - 1 for n in self.amplifier_inputs.values() if isinstance(n, int)}
        return (1 << self.trigger_inputs) - 1 & ~sum(sensors)

    def watches(self, line: Line | None) -> bool:
        return line in (*self.amplifier_inputs, *self.box_lines, *self.card_lines)


def sync_travel(sound: SoundSettings) -> Delay | None:
    if not sound.sync_channel:
        return None
    if sound.distance_cm is None:
        return _UNKNOWN_TRAVEL
    return Delay(seconds=sound.distance_cm / SOUND_CM_PER_S, error_s=_TRAVEL_ERROR_S)
