"""Which reader opens which file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from analysis.errors import StudyError
from analysis.importing.decoding.samples import Samples
from analysis.importing.formats.brainvision.reader import open_brainvision
from analysis.importing.formats.cnt import open_cnt
from analysis.importing.formats.curry import open_curry
from analysis.importing.formats.edf.reader import open_edf
from analysis.importing.formats.eeglab import open_eeglab
from analysis.importing.formats.fif import open_fif
from analysis.importing.formats.gdf import open_gdf
from analysis.importing.formats.table import open_table
from analysis.importing.formats.xdf.reader import open_xdf
from analysis.importing.request import Hints, Request, beside
from analysis.importing.source import Source

Reader = Callable[[Request], Source]

# By the name's ending. Any other file is tried as a table.
READERS: dict[tuple[str, ...], Reader] = {
    (".edf", ".bdf", ".rec"): open_edf,
    (".cnt",): open_cnt,
    (".cdt", ".dap"): open_curry,
    (".vhdr",): open_brainvision,
    (".set",): open_eeglab,
    (".fif", ".fif.gz"): open_fif,
    (".gdf",): open_gdf,
    (".xdf", ".xdfz", ".xdf.gz"): open_xdf,
}
# Some recordings span several files. This maps their endings to that of the file to open.
_LEADING = {
    (".eeg", ".vmrk", ".dat"): ".vhdr",
    (".fdt",): ".set",
    (".dat", ".rs3", ".cef", ".ceo"): ".dap",
    (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"): ".cdt",
}


@contextmanager
def open_samples(
    path: Path, hints: Hints, not_eeg: frozenset[str] | None = None
) -> Iterator[Samples]:
    """Open the EEG in a file of any format. Notes for the user collect in `request.notes`."""
    if not path.is_file():
        raise StudyError(f"There is no file {path}. Check the path.")
    path = _leading_file(path)
    with TemporaryDirectory(prefix="eegrig-") as scratch:
        request = Request(path, Path(scratch), hints, not_eeg)
        with request.reading():
            samples = Samples(request, (reader_of(path) or open_table)(request))
        yield samples


def reader_of(path: Path) -> Reader | None:
    name = _leading_file(path).name.lower()
    return next((reader for endings, reader in READERS.items() if name.endswith(endings)), None)


def _leading_file(path: Path) -> Path:
    for endings, leading in _LEADING.items():
        for ending in filter(path.name.lower().endswith, endings):
            if path.is_file() and (found := beside(path, path.name[: -len(ending)] + leading)):
                return found
    return path
