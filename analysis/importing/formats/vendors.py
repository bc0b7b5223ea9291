"""The formats that MNE reads for us, each with what must be put right afterwards."""

from dataclasses import replace
from typing import Any

import mne

from analysis.errors import StudyError
from analysis.importing.decoding.channels import EEG, TRIGGER
from analysis.importing.formats.through_mne import read_raw, stored_in
from analysis.importing.request import Request, beside
from analysis.importing.source import Source
from analysis.importing.stored import as_source
from analysis.importing.units import MICROVOLT


def open_plainly(
    request: Request, *, reader: str, package: str | None = None, ending: str = "", **options: Any
) -> Source:
    """`reader` names a function in `mne.io`, which may need a `package`, or another `ending`."""
    request = replace(request, path=request.path.with_suffix(ending)) if ending else request
    return as_source(request, stored_in(request, _raw(request, reader, package, **options)))


def open_egi(request: Request) -> Source:
    """Net Station's simple binary. MNE takes scaled integers for volts, where they are µV."""
    with request.path.open("rb") as file:
        if (version := int.from_bytes(file.read(4))) in (3, 5, 7):
            raise StudyError(f"{request.path} holds epochs. Give the continuous recording.")
    if version not in (2, 4, 6):
        raise request.unreadable("it does not begin like EGI's simple binary format")
    try:
        raw = _raw(request, "read_raw_egi")
    except ValueError as error:
        if "reshape" not in str(error):
            raise
        raise request.damaged("it is shorter than its header says") from error
    header = raw._raw_extras[0]
    is_scaled = header["bits"] and header["value_range"]
    stored = stored_in(request, raw, [1.0 if is_scaled else MICROVOLT] * len(raw.ch_names))
    # MNE annotates every sample of an event. Each name has a channel, too.
    units = ["µV"] * len(stored.units)
    return as_source(request, replace(stored, units=units, events=(), manufacturer="EGI"))


def open_nedf(request: Request) -> Source:
    """Neuroelectrics. MNE can only begin to read at every fifth sample, so it is loaded whole."""
    request.check_loadable(3 * request.path.stat().st_size)
    return open_plainly(request, reader="read_raw_nedf", package="defusedxml", preload=True)


def open_nihon(request: Request) -> Source:
    """Nihon Kohden. MNE calls every channel with a Z in its name miscellaneous, also FZ and CZ."""
    with request.path.open("rb") as file:
        if not file.read(4).startswith((b"EEG-", b"QI-", b"DAE-")):
            raise StudyError(
                f"{request.path} is not Nihon Kohden's. If it is BrainVision's, put its .vhdr "
                "beside it. If it holds Neuroscan's epochs, give the continuous .cnt."
            )
    for ending, lack in ((".21E", "its channels have the default names"), (".LOG", "no markers")):
        if not request.path.with_suffix(ending).exists():
            name = request.path.stem + ending
            cause = "is spelled otherwise" if beside(request.path, name) else "is missing"
            request.note(f"its {ending} file {cause}: {lack}.")
    stored = stored_in(request, _raw(request, "read_raw_nihon", encoding="latin-1"))
    kinds = [kind if kind == TRIGGER else EEG for kind in stored.kinds]
    return as_source(request, replace(stored, kinds=kinds, manufacturer="Nihon Kohden"))


def _raw(request: Request, reader: str, package: str | None = None, **options: Any) -> Any:
    if package:
        request.need_package(package)
    return read_raw(request, getattr(mne.io, reader), request.path, **options)
