"""Writing a new rig file."""

from os import PathLike
from pathlib import Path

from analysis.for_rig.files import staged
from rig.errors import RigError


def init(file: str | PathLike[str] = "rig.toml") -> Path:
    """Write a commented rig file. It works as it is, with BrainFlow's synthetic board.

    Parameters
    ----------
    file : str or path
        The new file.

    Returns
    -------
    Path
        That file.

    Raises
    ------
    RigError
        If it exists already.
    """
    return write_new(Path(file), Path(__file__).with_name("rig_template.toml").read_text("utf-8"))


def write_new(file: Path, text: str) -> Path:
    if file.exists():
        raise RigError(f"{file} already exists, and nothing is overwritten. Name a new file.")
    with staged(file.parent) as scratch:
        (scratch / file.name).write_text(text, "utf-8")
    return file
