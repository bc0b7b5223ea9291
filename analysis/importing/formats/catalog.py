"""Which reader opens which file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from analysis.errors import StudyError
from analysis.importing.bids_tables import BidsTables, tables_beside
from analysis.importing.decoding.samples import Samples
from analysis.importing.formats.ant import open_ant
from analysis.importing.formats.bci2000 import is_bci2000, open_bci2000
from analysis.importing.formats.brainvision.reader import open_brainvision
from analysis.importing.formats.cnt import open_cnt
from analysis.importing.formats.curry import open_curry
from analysis.importing.formats.edf.reader import open_edf
from analysis.importing.formats.fif import open_fif
from analysis.importing.formats.gdf import open_gdf
from analysis.importing.formats.persyst import open_persyst
from analysis.importing.formats.table import open_table
from analysis.importing.formats.vendors import open_egi, open_nedf, open_nihon, open_plainly
from analysis.importing.request import Hints, Request, beside
from analysis.importing.source import Source

Reader = Callable[[Request], Source]


def _later(module: str, name: str) -> Reader:
    """A reader whose libraries are slow to import, so that only its own files wait for them."""

    def read(request: Request) -> Source:
        source: Source = getattr(import_module(f".{module}", __package__), name)(request)
        return source

    return read


# By the name's ending. Any other file is tried as a table.
READERS: dict[tuple[str, ...], Reader] = {
    (".edf", ".bdf", ".rec"): open_edf,
    (".cnt",): open_cnt,
    (".cdt", ".dap"): open_curry,
    (".vhdr", ".ahdr"): open_brainvision,
    (".set",): _later("eeglab", "open_eeglab"),
    (".fif", ".fif.gz"): open_fif,
    (".gdf",): open_gdf,
    (".xdf", ".xdfz", ".xdf.gz"): _later("xdf.reader", "open_xdf"),
    (".mat", ".npz", ".npy"): _later("arrays.reader", "open_arrays"),
    (".xlsx", ".xlsm"): _later("xlsx", "open_xlsx"),
    (".raw",): open_egi,
    (".eeg",): open_nihon,
    (".lay",): open_persyst,
    (".mff",): partial(open_plainly, reader="read_raw_egi", package="mffpy"),
    (".nedf",): open_nedf,
    (".mefd",): partial(open_plainly, reader="read_raw_mef", package="pymef"),
    (".head",): partial(open_plainly, reader="read_raw_nicolet", ending=".data", ch_type="eeg"),
    (".nxe",): partial(open_plainly, reader="read_raw_eximia"),
    (".ns2", ".ns3", ".ns4", ".ns5", ".ns6"): partial(open_plainly, reader="read_raw_nsx"),
    (".ds",): partial(open_plainly, reader="read_raw_ctf"),
    (".sqd", ".con"): partial(open_plainly, reader="read_raw_kit"),
}
_FOLDERS = (".mff", ".mefd", ".ds")
# Some recordings span several files. This maps their endings to those of the file to open.
_LEADING = {
    (".eeg", ".vmrk", ".dat"): ".vhdr",
    (".eeg", ".amrk"): ".ahdr",
    (".fdt",): ".set",
    (".dat", ".rs3", ".cef", ".ceo"): ".dap",
    (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"): ".cdt",
    (".dat",): ".lay",
    (".data",): ".head",
    (".21e", ".pnt"): ".eeg",
}


@contextmanager
def open_samples(path: Path, hints: Hints, tables: BidsTables | None = None) -> Iterator[Samples]:
    """Open the EEG in a file of any format. Notes for the user collect in `request.notes`."""
    if not is_recording(path):
        raise StudyError(f"There is no file {path}. Check the path.")
    path = _leading_file(path)
    with open_with(_read, path, hints, tables or tables_beside(path)) as samples:
        yield samples


@contextmanager
def open_with(reader: Reader, path: Path, hints: Hints, tables: BidsTables) -> Iterator[Samples]:
    with TemporaryDirectory(prefix="eegrig-") as scratch:
        request = Request(path, Path(scratch), hints, tables)
        with request.reading():
            samples = Samples(request, reader(request))
        yield samples


def is_recording(path: Path) -> bool:
    """Whether it is a file, or a folder that a format uses as one."""
    return path.is_file() or (path.is_dir() and path.suffix.lower() in _FOLDERS)


def reader_of(path: Path) -> Reader | None:
    name = _leading_file(path).name.lower()
    return next((reader for endings, reader in READERS.items() if name.endswith(endings)), None)


def _read(request: Request) -> Source:
    reader = reader_of(request.path)
    if request.path.is_file():
        with request.path.open("rb") as file:
            opening = file.read(200)
        if not opening:
            raise request.damaged("it has no content")
        if is_bci2000(opening):
            reader = open_bci2000
        elif reader is open_cnt and opening.startswith((b"RIFF", b"RF64")):
            reader = open_ant
    return (reader or open_table)(request)


def _leading_file(path: Path) -> Path:
    for endings, leading in _LEADING.items():
        for ending in filter(path.name.lower().endswith, endings):
            if path.is_file() and (found := beside(path, path.name[: -len(ending)] + leading)):
                return found
    return path
