"""From the argument of --rig to a rig with its calibrations."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from analysis.for_rig.study import RunId
from calibration.history import earlier_speakers
from calibration.store import load_latest
from rig.setup import simulated
from rig.setup.devices import Rig, assemble
from rig.setup.rig_file import read_rig_file

NOBODY = RunId("nobody", "1", "none", 1)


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
    if rig == simulated.NAME:
        devices = simulated.simulated_rig(run, seed, lab)
    else:
        devices = assemble(read_rig_file(Path(rig)))
    folder = calibration_folder(rig)
    if not calibrated:
        return devices
    return replace(
        devices,
        calibrations=load_latest(folder),
        calibration_folder=folder,
        earlier_speakers=() if devices.simulated else earlier_speakers(folder),
    )
