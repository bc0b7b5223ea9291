"""What an LSL stream's channels hold, by its own description and the rig file."""

import re
from typing import Any, Literal

import numpy as np

from drivers.amplifiers.settings import AmplifierSettings, ChannelNames
from drivers.amplifiers.transport.threaded import distinct_names
from drivers.errors import DeviceError

OPENVIBE_TYPE = "signal"  # of its streams and of each channel

# LSL's own convention is a word, and MNE-LSL's a power of ten.
_VOLTS = {
    spelling: volts
    for volts, spellings in {
        1.0: ("v", "volt", "0"),
        1e-3: ("mv", "millivolt", "-3"),
        1e-6: ("uv", "µv", "μv", "microv", "microvolt", "-6"),
        1e-9: ("nv", "nanovolt", "-9"),
    }.items()
    for spelling in spellings
}
_UNSTATED = ("", "unknown", "none", "na", "n/a")
# Some programs call every channel EEG.
_BOOKKEEPING = re.compile(r"time|count|interp|marker|trig|battery|aux|acc|gyr", re.IGNORECASE)
_SET_UNIT = 'Set unit in [amplifier] to "V", "mV", "uV" or "nV".'


class LayoutSettings(AmplifierSettings, frozen=True):
    channels: ChannelNames | None = None  # None takes the stream's own labels
    trigger_channel: str | None = None
    unit: Literal["V", "mV", "uV", "nV"] | None = None  # of the EEG; None takes the stream's own


class Layout:
    """`described` is pylsl's full StreamInfo. The trigger channel is in none of the lists."""

    def __init__(self, described: Any, settings: LayoutSettings) -> None:
        count = described.channel_count()

        def listed(values: list[str | None] | None) -> list[str]:
            texts = [value or "" for value in values or ()]
            return texts if len(texts) == count else [""] * count

        names = settings.channels or distinct_names(listed(described.get_channel_labels()))
        if len(names) != count or settings.trigger_channel not in (None, *names):
            raise DeviceError(
                f"The stream has {count} channels, and the rig file does not fit them. "
                "Correct channels and trigger_channel in [amplifier]."
            )
        self.is_trigger = np.array([name == settings.trigger_channel for name in names])
        self.names = tuple(name for name in names if name != settings.trigger_channel)
        types = dict(zip(names, listed(described.get_channel_types()), strict=True))
        self.not_eeg = tuple(name for name in self.names if not _is_eeg(name, types[name]))

        units = dict(zip(names, listed(described.get_channel_units()), strict=True))
        others = {*self.not_eeg, *settings.not_eeg, settings.light_input, settings.sound_input}
        eeg = [name for name in self.names if name not in others]
        units |= dict.fromkeys(eeg, settings.unit) if settings.unit else {}
        self.doubts = _doubt_units({name: units[name] for name in eeg})
        self.volts_per_unit = np.array([[_VOLTS.get(_plain(units[n]), 1e-6)] for n in self.names])


def _is_eeg(name: str, kind: str) -> bool:
    return kind.lower() in ("", "eeg", OPENVIBE_TYPE) and not _BOOKKEEPING.search(name)


def _plain(unit: str) -> str:
    return re.sub(r"[\s_]|(?<=[a-z])-", "", unit.lower()).removesuffix("s")


def _doubt_units(units: dict[str, str]) -> tuple[str, ...]:
    """Refuse a unit that is no voltage, and return a warning if one is missing."""
    for name, unit in units.items():
        if _plain(unit) not in (*_VOLTS, *_UNSTATED):
            raise DeviceError(
                f"The stream gives {name} in {unit[:40]!r}, which is no voltage that eegrig knows. "
                f"{_SET_UNIT} If it is not EEG, list it in not_eeg."
            )
    unstated = any(_plain(unit) in _UNSTATED for unit in units.values())
    return (f"The stream states no unit, so it is read as microvolts. {_SET_UNIT}",) * unstated
