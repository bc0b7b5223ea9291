"""Files that appear whole or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex

from analysis.errors import StudyError
from analysis.files.storage import patiently, sync

# A run exists once its header does, so a crash must never leave a header without its data.
_MOVED_LAST = ".vhdr"


def require_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise StudyError(f"{folder} already exists, and nothing is overwritten. Name a new folder.")


def replace_text(file: Path, text: str) -> None:
    """Write a file over the one that is there, whole or not at all."""
    draft = file.with_name(f".draft-{token_hex(4)}")
    try:
        with draft.open("xb") as opened:
            opened.write(text.encode())
            sync(opened)
        patiently(draft.replace, file)
    except PermissionError as error:
        raise StudyError(
            f"{file} cannot be changed. Close any program that has it open, such as Excel, "
            "and check its permissions."
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def scratch_in(target: Path) -> Path:
    return target / f".staging-{token_hex(4)}"


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Yield a scratch folder, and move its files into `target` if all goes well.

    On any failure `target` is as it was.
    """
    created: list[Path] = []
    scratch = scratch_in(target)
    try:
        _make_folder(target, created)
        scratch.mkdir()
        yield scratch
        files = [path for path in scratch.rglob("*") if path.is_file()]
        for file in sorted(files, key=lambda path: (path.suffix == _MOVED_LAST, len(path.parts))):
            destination = target / file.relative_to(scratch)
            if destination.exists():
                raise StudyError(
                    f"{destination} already exists, and nothing is overwritten. Move it away."
                )
            with file.open("r+b") as opened:
                sync(opened)
            _make_folder(destination.parent, created)
            patiently(file.rename, destination)
            created.append(destination)
        created.clear()
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for path in reversed(created):
            with suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()


def _make_folder(folder: Path, created: list[Path]) -> None:
    for missing in [path for path in [*reversed(folder.parents), folder] if not path.exists()]:
        missing.mkdir(exist_ok=True)  # another process may be adding a run too
        created.append(missing)
