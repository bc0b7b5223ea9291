"""What the rig file's device tables have in common."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ValidationInfo


def _beside_rig_file(path: Path, info: ValidationInfo) -> Path:
    folder = info.context["folder"] if info.context else Path()
    return folder / Path(str(path).replace("\\", "/")).expanduser()


RigPath = Annotated[Path, AfterValidator(_beside_rig_file)]


class Table(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """One table of the rig file."""
