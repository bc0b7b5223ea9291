"""Whether a run fits on the study's disk, and belongs among its other runs."""

import shutil
from pathlib import Path

from analysis import Progress
from analysis.for_rig.study import list_runs, query_mixing, read_provenance
from drivers.amplifiers.interface import StreamInfo
from rig.errors import RigError


def check_study(study: Path, needed_s: float, progress: Progress, stream: StreamInfo) -> None:
    if (room_s := recordable_s(study, stream)) < needed_s:
        raise RigError(
            f"The disk of {study} has room for {room_s:.0f} s, and this run needs "
            f"{needed_s:.0f} s. Free some space, or put the study on another disk."
        )
    origins = (read_provenance(header).origin for header in list_runs(study).values())
    query_mixing(stream.origin, origins, progress)


def recordable_s(study: Path, stream: StreamInfo) -> float:
    """How long a run the free space holds, as a journal and again as BIDS files."""
    place = study.absolute()
    existing = next(folder for folder in [place, *place.parents] if folder.exists())
    bytes_per_s = stream.sfreq * (8 * len(stream.ch_names) + 28) + 10_000
    return shutil.disk_usage(existing).free / bytes_per_s
