"""Finding every speaker calibration on this computer, even one that a rig has lost."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path

from calibration.errors import CalibrationError
from calibration.profile import Profile
from calibration.store import Calibration, load_calibration

_PATTERN = "speaker-*.json"


def earlier_speakers(folder: Path) -> tuple[Profile, ...]:
    """The speaker calibrations in this folder, its sibling folders and the user's copies."""
    keep_copies(folder)
    others = [*folder.parent.glob(f"*{folder.suffix}"), _copies()]
    found = {file: one for other in others for file, one in _read(other) if not one.simulated}
    return tuple(one.profile for one in (found | dict(_read(folder))).values())


def keep_copies(folder: Path) -> None:
    """Copy real speaker calibrations to the user's state folder, in case the rig file moves."""
    for file, calibration in _read(folder):
        with suppress(OSError):  # a home that cannot be written to is no reason to refuse
            if not (calibration.simulated or (_copies() / file.name).exists()):
                _copies().mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, _copies() / file.name)


def _copies() -> Path:
    return Path(os.environ.get("EEGRIG_STATE") or user_state_path("eegrig", appauthor=False))


def _read(folder: Path) -> list[tuple[Path, Calibration]]:
    found = []
    with suppress(OSError):
        for file in folder.glob(_PATTERN):
            with suppress(CalibrationError, OSError):
                found.append((file, load_calibration(file)))
    return found
