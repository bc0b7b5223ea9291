"""Stimulus files that a lab keeps in a folder, each named for what it is."""

from collections.abc import Collection
from pathlib import Path

from protocols.errors import ProtocolError

MUSIC = (".wav", ".flac", ".aif", ".aiff")
PICTURES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff")


def files_by_name(
    folder: Path, suffixes: Collection[str], required: Collection[str]
) -> dict[str, Path]:
    """The folder's files by stem. A required name is found in any letter case."""
    if not folder.is_dir():
        raise ProtocolError(
            f"There is no folder {folder}. Name one with files called {', '.join(required)}."
        )
    spellings = {name.lower(): name for name in required}
    files: dict[str, Path] = {}
    for file in sorted(folder.iterdir(), key=lambda file: file.name):  # alike on every system
        if file.suffix.lower() in suffixes and not file.name.startswith("."):
            stem = file.stem.removeprefix("sub-")
            name = spellings.get(stem.lower(), stem)
            if files.setdefault(name, file) != file:
                raise ProtocolError(
                    f"{files[name]} and {file.name} are both named for {name}. Keep one."
                )
    if missing := [name for name in required if name not in files]:
        raise ProtocolError(
            f"{folder} has no file called {missing[0]}. Add one that ends in {', '.join(suffixes)}."
        )
    return files
