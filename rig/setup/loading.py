"""From the argument of --rig to a rig with its calibrations."""

from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path

from analysis.for_rig.study import RunId
from calibration.history import earlier_speakers
from calibration.store import Calibration, load_latest
from drivers.amplifiers.interface import StreamInfo
from drivers.simulated.scene import Scene
from drivers.sound.interface import SoundSettings
from rig.setup import simulated
from rig.setup.devices import Rig, assemble
from rig.setup.rig_file import RigFile, read_rig_file
from rig.setup.tap import Source, Tap, TappedAmplifier, TappedDisplay

NOBODY = RunId("nobody", "1", "none", 1)


@dataclass(frozen=True)
class WatchedRig:
    """Given in place of a rig's name, it shows all that its devices do to `tap`."""

    name: str | PathLike[str]
    tap: Tap
    scene: Scene | None  # as in `Lab`

    def __fspath__(self) -> str:
        return fspath(self.name)


def calibration_folder(rig: str | PathLike[str]) -> Path:
    """Where a rig's calibrations are kept: for lab.toml, in lab.calibration beside it."""
    return Path(rig).with_suffix(".calibration")


def load_rig(
    rig: str | PathLike[str],
    run: RunId = NOBODY,
    seed: int = 0,
    *,
    lab: simulated.Lab | None = None,
    calibrated: bool = True,
) -> Rig:
    """Make the devices that --rig names. `run`, `seed` and `lab` matter only if it is simulated."""
    if isinstance(rig, WatchedRig):
        return _tapped(load_rig(rig.name, run, seed, lab=simulated.Lab(scene=rig.scene)), rig.tap)
    folder = calibration_folder(rig)
    calibrations = load_latest(folder) if calibrated else {}
    if rig == simulated.NAME:
        devices = simulated.simulated_rig(run, seed, lab)
    else:
        devices = assemble(_as_calibrated(read_rig_file(Path(rig)), calibrations.get("speaker")))
    if not calibrated:
        return devices
    return replace(
        devices,
        calibrations=calibrations,
        calibration_folder=folder,
        earlier_speakers=() if devices.simulated else earlier_speakers(folder),
    )


def _tapped(rig: Rig, tap: Tap) -> Rig:
    def describe(stream: StreamInfo) -> Source:
        return Source(rig.described(stream), rig.mains_hz)

    amplifier = TappedAmplifier(rig.amplifier, tap, rig.clock, describe)
    return replace(rig, amplifier=amplifier, display=TappedDisplay(rig.display, tap), tap=tap)


class _EndingAtTheSpeaker(SoundSettings, frozen=True):
    @property
    def n_outputs(self) -> int:
        return self.speaker_channel


def _as_calibrated(file: RigFile, speaker: Calibration | None) -> RigFile:
    """Keep an odd number of outputs that a speaker was calibrated with, since its level needs it.

    The sync pulse is never left on the last of them, from where it could be copied.
    """
    last = file.sound.speaker_channel
    if not speaker or last != file.sound.last_output:
        return file
    if speaker.mode.get("output channels", last) != last:
        return file
    sound = _EndingAtTheSpeaker(**file.sound.model_dump(exclude_unset=True))
    return replace(file, sound=sound)
