"""The devices of one run."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from analysis.for_rig.eeg import Hints, open_samples, reader_of
from calibration.profile import Delay, Profile
from calibration.store import Calibration, Kind
from drivers.amplifiers.boards.playback import PlaybackBoard, PlaybackSettings, check_size
from drivers.amplifiers.interface import Amplifier, StreamInfo
from drivers.amplifiers.settings import AmplifierSettings
from drivers.amplifiers.tape import Tape
from drivers.boxes.interface import Line, Sensor
from drivers.boxes.trigger import SerialTrigger
from drivers.clock import Clock, HostClock
from drivers.display.interface import Display, DisplaySettings
from drivers.display.psychopy_display import PsychoPyDisplay
from drivers.keyboard import Keyboard, TerminalKeyboard
from drivers.sound.interface import SoundCard
from drivers.sound.portaudio import PortAudioCard
from rig.errors import RigError
from rig.setup.rig_file import RigFile
from rig.setup.tap import Tap
from rig.setup.wiring import Wiring, sync_travel


@dataclass(frozen=True, kw_only=True)
class Rig:
    """A rig's devices, none of them open yet, and what is known about them."""

    clock: Clock
    amplifier: Amplifier
    display: Display
    display_settings: DisplaySettings
    card: SoundCard
    box: Sensor | None
    trigger: SerialTrigger | None = None
    keyboard: Keyboard
    wiring: Wiring
    profile: Profile  # what is known without any calibration
    calibrations: dict[Kind, Calibration] = field(default_factory=dict)
    calibration_folder: Path | None = None
    earlier_speakers: tuple[Profile, ...] = ()  # every calibration of one that is known
    mains_hz: int | None
    not_eeg: tuple[str, ...] = ()
    origin: Literal["replayed", "simulated"] | None = None
    simulated: bool = False
    tap: Tap | None = None

    @property
    def is_rehearsal(self) -> bool:
        """Whether its EEG will be simulated."""
        return self.simulated or self.origin == "simulated"

    def prepare_amplifier(self) -> StreamInfo:
        """Connect to the amplifier, and describe its stream with what the rig file adds."""
        stream, inputs = self.amplifier.prepare(), self.wiring.amplifier_inputs.values()
        named = [*self.not_eeg, *(name for name in inputs if isinstance(name, str))]
        lacking = [name for name in named if name not in stream.ch_names]
        if not stream.has_triggers:
            lacking += [f"trigger input {name}" for name in inputs if isinstance(name, int)]
        if lacking:
            raise RigError(
                f"[amplifier] names {lacking[0]}, which the amplifier does not have. "
                f"Its channels are: {', '.join(stream.ch_names)}."
            )
        stream = self.described(stream)
        if stream.not_eeg == stream.ch_names:
            raise RigError("None of the amplifier's channels is EEG. Correct [amplifier].")
        return stream

    def described(self, stream: StreamInfo) -> StreamInfo:
        """The stream with what the rig file adds, unchecked."""
        # A sensor's channel is no EEG: a verifier would learn the stimulus from it.
        named = {*stream.not_eeg, *self.not_eeg, *self.wiring.amplifier_inputs.values()}
        not_eeg = tuple(name for name in stream.ch_names if name in named)
        return stream.model_copy(
            update={"not_eeg": not_eeg, "origin": self.origin or stream.origin}
        )


def assemble(file: RigFile) -> Rig:
    box = file.sensor.create() if file.sensor else None
    # On Windows com3 is COM3.
    ports = [os.path.normcase(table.port) for table in (file.sensor, file.trigger) if table]
    shared = box if len(set(ports)) < len(ports) else None
    return Rig(
        clock=HostClock(),
        amplifier=_amplifier(file.amplifier),
        display=PsychoPyDisplay(file.display),
        display_settings=file.display,
        card=PortAudioCard(file.sound),
        box=box,
        trigger=SerialTrigger(file.trigger, shared) if file.trigger else None,
        keyboard=TerminalKeyboard(),
        wiring=_wiring(file),
        profile=Profile(amplifier_delay=_declared_delay(file.amplifier)),
        mains_hz=file.amplifier.mains_hz,
        not_eeg=file.amplifier.not_eeg,
        origin=file.amplifier.origin
        or ("simulated" if file.amplifier.kind == "synthetic" else None),
    )


def read_tape(file: Path, channels: tuple[str, ...] | None = None) -> Tape:
    """Read a recording for a driver to replay, as drivers may not import the file readers."""
    check_size(file)
    with open_samples(file, Hints(channels=channels)) as samples:
        volts = np.hstack(list(samples.blocks()))
    return Tape(volts, samples.source.sfreq, samples.source.channels.names)


def _wiring(file: RigFile) -> Wiring:
    inputs: dict[Line, int | str | None] = {
        "light": file.amplifier.light_input,
        "sound": file.amplifier.sound_input,
    }
    return Wiring(
        amplifier_inputs={line: name for line, name in inputs.items() if name is not None},
        trigger_inputs=file.amplifier.trigger_inputs,
        box_lines=file.sensor.lines if file.sensor else (),
        card_lines=tuple(name for name in file.sound.inputs if name != "microphone"),
        microphone="microphone" in file.sound.inputs,
        sync_travel=sync_travel(file.sound),
        patch_height=file.display.patch_at[1],
    )


def _declared_delay(settings: AmplifierSettings) -> Delay | None:
    if settings.delay_ms is None:
        return None
    return Delay(seconds=settings.delay_ms / 1000, error_s=settings.delay_error_ms / 1000)


def _amplifier(settings: AmplifierSettings) -> Amplifier:
    if isinstance(settings, PlaybackSettings) and reader_of(settings.file):
        return PlaybackBoard(read_tape(settings.file, settings.channels), loop=settings.loop)
    return settings.create()
