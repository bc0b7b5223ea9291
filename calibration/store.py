"""Saved calibrations: one file for each measurement, and the latest of each kind counts."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal, get_args

from pydantic import AwareDatetime, BaseModel, Field, JsonValue

from calibration.errors import CalibrationError
from calibration.profile import Profile

CALIBRATION_FORMAT = 1
OLD = timedelta(days=30)

Kind = Literal["speaker", "display", "amplifier"]
Mode = dict[str, str | int | float | None]

_MAX_BYTES = 2**22


class Calibration(BaseModel, frozen=True):
    """One measurement. It holds only for the device and the settings in `mode`."""

    format: int = CALIBRATION_FORMAT
    kind: Kind
    measured: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
    simulated: bool
    mode: Mode
    profile: Profile  # only its own part is set
    figures: dict[str, JsonValue]
    notes: list[str]

    @property
    def stem(self) -> str:
        return f"{self.kind}-{self.measured.astimezone(UTC):%Y%m%dT%H%M%S%f}"

    @property
    def age(self) -> timedelta:
        return datetime.now(UTC) - self.measured

    def changes(self, mode: Mode) -> str:
        """How `mode` differs from its own, in words; empty if it does not."""
        changed = (key for key in mode if key in self.mode and mode[key] != self.mode[key])
        return ", ".join(f"{key} is {mode[key]}, not {self.mode[key]}" for key in changed)

    def applied_to(self, profile: Profile) -> Profile:
        own = {name: value for name, value in self.profile if value is not None}
        dates = profile.measured | {self.kind: self.measured}
        return profile.model_copy(update=own | {"measured": dates})


def load_latest(folder: Path) -> dict[Kind, Calibration]:
    files = {kind: sorted(folder.glob(f"{kind}-*.json")) for kind in get_args(Kind)}
    return {kind: load_calibration(found[-1]) for kind, found in files.items() if found}


def load_calibration(file: Path) -> Calibration:
    try:
        if file.stat().st_size > _MAX_BYTES:
            raise ValueError(file)
        content = json.loads(file.read_bytes())
        if content["format"] <= CALIBRATION_FORMAT:
            return Calibration.model_validate(content)
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise CalibrationError(
            f"{file} is damaged. Move it away, so that the previous calibration is used."
        ) from error
    raise CalibrationError(f"{file} is in calibration format {content['format']}. Upgrade eegrig.")
