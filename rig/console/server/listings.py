"""What there is to choose from, and to review."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

from analysis import StudyError, list_verifiers
from calibration.errors import CalibrationError
from calibration.store import OLD, Kind, load_latest
from protocols import list_protocols
from rig.errors import RigError
from rig.overview import list_runs
from rig.sessions.plan_file import shipped_plans
from rig.setup.allowances import Allow
from rig.setup.loading import calibration_folder

_MAX_BYTES = 2**20
_MAX_FILES = 200


def choices() -> dict[str, Any]:
    """The built-in protocols and plans, and those in the folder where the console was started."""
    own = [{"name": str(file), "parameters": {}} for file in _files("*.py", b"def timeline(")]
    plans = [{"name": str(file), "label": file.name} for file in _files("*.toml", b"[block]")]
    plans += [{"name": str(file), "label": name} for name, file in shipped_plans().items()]
    return {
        "protocols": [*list_protocols(), *own],
        "plans": plans,
        "allowances": list(Allow),
        "verifiers": [one["name"] for one in list_verifiers()],
    }


def review(rig: str, study: Path) -> dict[str, Any]:
    found: dict[str, Any] = {"runs": [], "calibrations": [], "problems": []}
    try:
        for run in list_runs(study) if study.is_dir() and any(study.iterdir()) else []:
            file = run.file and run.file.absolute().relative_to(study.absolute()).as_posix()
            found["runs"].append(asdict(run) | {"file": file})
    except (OSError, RigError, StudyError) as error:
        found["problems"].append(str(error))
    try:
        latest = load_latest(calibration_folder(rig))
    except (OSError, CalibrationError) as error:
        found["problems"].append(str(error))
        return found
    for kind in get_args(Kind):
        found["calibrations"].append({"kind": kind})
        if one := latest.get(kind):
            age = {"days": one.age.days, "is_old": one.age > OLD}
            found["calibrations"][-1] |= age | {"notes": one.notes, "simulated": one.simulated}
    return found


def calibration_page(rig: str, kind: str) -> Path | None:
    with suppress(OSError, CalibrationError):
        for name, latest in load_latest(calibration_folder(rig)).items():
            if name == kind:
                return calibration_folder(rig) / f"{latest.stem}.html"
    return None


def _files(pattern: str, telltale: bytes) -> list[Path]:
    found = []
    for file in sorted(Path().glob(pattern))[:_MAX_FILES]:
        with suppress(OSError):
            if (
                file.is_file()
                and file.stat().st_size < _MAX_BYTES
                and telltale in file.read_bytes()
            ):
                found.append(file)
    return found
