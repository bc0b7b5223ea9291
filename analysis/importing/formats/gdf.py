"""GDF 1 and 2."""

import shutil
import struct
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from analysis.errors import StudyError
from analysis.importing.formats.through_mne import read_raw, stored_in
from analysis.importing.request import Request
from analysis.importing.source import Source
from analysis.importing.stored import as_source
from analysis.signals.events import JOIN, Event

_SAMPLE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}  # by type
_UNITS = {4256: "V", 4274: "mV", 4275: "µV", 4276: "nV"}  # by GDF 2's code
_N_RECORDS_AT = 236
_NEW_SEGMENT = str(0x7FFE)
_NO_EVENTS = b"\1" + bytes(7)


def open_gdf(request: Request) -> Source:
    with request.path.open("rb") as file:
        fixed = file.read(256)
        if not fixed.startswith(b"GDF "):
            raise request.damaged("it does not begin like GDF")
        is_first = float(fixed[4:8]) < 1.9
        [n] = struct.unpack_from("<I" if is_first else "<H", fixed, 252)
        request.check_channel_count(n)
        described = file.read(256 * n)
    counts, types = np.frombuffer(described, "<u4", 2 * n, 216 * n).reshape(2, n).tolist()
    if len({_SAMPLE_BYTES.get(kind) for kind in types} - {None}) != 1 or len(set(types)) > 1:
        raise StudyError(f"{request.path} has mixed or rare sample types. Export it as EDF or BDF.")
    if is_first:
        [start] = struct.unpack_from("<q", fixed, 184)
        fields = np.frombuffer(described, "S8", n, 96 * n)
        units = [field.split(b"\0")[0].decode("latin-1").strip() for field in fields]
    else:
        start = 256 * struct.unpack_from("<H", fixed, 184)[0]
        units = [_UNITS.get(code, "") for code in np.frombuffer(described, "<u2", n, 102 * n)]
    [n_declared] = struct.unpack_from("<q", fixed, _N_RECORDS_AT)
    whole = _whole(request, start, sum(counts) * _SAMPLE_BYTES[types[0]], n_declared)
    raw = read_raw(request, mne.io.read_raw_gdf, whole)
    # MNE knows few of the units, and takes any other for volts.
    stored = stored_in(request, raw, raw._raw_extras[0]["units"])
    joins = [Event(one.onset, 0.0, JOIN) for one in stored.events if one.trial_type == _NEW_SEGMENT]
    source = as_source(
        request, replace(stored, file=request.path, units=units, events=[*stored.events, *joins])
    )
    if {counts[row] for row in source.channels.rows} != {raw._raw_extras[0]["max_samp"]}:
        raise StudyError(
            f"Some EEG in {request.path} is sampled slower than its other signals. "
            "Export the EEG alone."
        )
    return source


def _whole(request: Request, start: int, record_bytes: int, n_declared: int) -> Path:
    """The file, or a mended copy: MNE needs every record, and a table of events after them."""
    size = request.path.stat().st_size
    if n_declared > 0 and size >= start + n_declared * record_bytes + len(_NO_EVENTS):
        return request.path
    n_records, extra = divmod(size - start, record_bytes)
    if n_records < 1:
        raise request.damaged("it does not hold even one whole record")
    if extra or n_records < n_declared:
        request.note("it is cut short; its whole records were kept, but its markers are lost.")
    n_records = min(n_records, n_declared) if n_declared > 0 else n_records
    copy = Path(shutil.copyfile(request.path, request.scratch / "whole.gdf"))
    with copy.open("r+b") as file:
        file.seek(_N_RECORDS_AT)
        file.write(struct.pack("<q", n_records))
        file.seek(start + n_records * record_bytes)
        file.write(_NO_EVENTS)
        file.truncate()
    return copy
