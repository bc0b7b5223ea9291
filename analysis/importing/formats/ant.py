"""ANT Neuro's CNT, through antio.

MNE calls antio too, but crashes the process on a file without patient data, and takes any unit
but µV for volts.
"""

import numpy as np

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.files.storage import for_c_library
from analysis.importing.decoding.breaks import joins_at
from analysis.importing.decoding.channels import kind_of_unit
from analysis.importing.request import Request
from analysis.importing.source import Read, Source, block_bounds
from analysis.importing.stored import Stored, as_source
from analysis.signals.events import Event


def open_ant(request: Request) -> Source:
    request.need_package("antio")
    import antio
    from antio import parser

    if not (path := for_c_library(request.path)):
        raise StudyError(
            f"On Windows, antio cannot open {request.path}. Give it, its companion files and its "
            "folders names in plain ASCII."
        )
    try:
        cnt = antio.read_cnt(path)
    except RuntimeError as error:
        raise request.unreadable("it begins like ANT Neuro's CNT, but antio rejects it") from error
    request.check_channel_count(cnt.get_channel_count())
    request.check_sfreq(sfreq := float(cnt.get_sample_frequency()))
    labels, units, *_ = parser.read_info(cnt)
    *triggers, _, cut_off = parser.read_triggers(cnt)
    events = [
        Event(at / sfreq, length / sfreq, "BAD_impedance" if name.lower() == "impedance" else name)
        for at, length, name in zip(*triggers, strict=True)
    ]
    for start in cut_off["start"]:
        stop = min((at for at in cut_off["stop"] if at >= start), default=start)
        events.append(Event(start / sfreq, (stop - start) / sfreq, "BAD_disconnection"))

    def all_signals(start: int, stop: int) -> Floats:
        try:
            return np.asarray(parser.read_data(cnt, start, stop))
        except SystemError as error:  # how antio reports a block that does not unpack
            raise request.damaged("some of its compressed samples fail their check") from error

    def reader(rows: list[int]) -> Read:
        def read(start: int, stop: int) -> Floats:
            parts = block_bounds(stop - start, len(labels))
            return np.hstack([all_signals(start + at, start + end)[rows] for at, end in parts])

        return read

    # antio ignores a fault in the block that it unpacks on opening. This makes it do so again.
    if n_samples := cnt.get_sample_count():
        all_signals(n_samples - 1, n_samples)
        all_signals(0, 1)
    stored = Stored(
        file=request.path,
        sfreq=sfreq,
        n_samples=n_samples,
        reader=reader,
        labels=labels,
        kinds=[kind_of_unit(unit) for unit in units],
        units=units,
        events=[*events, *joins_at(cut_off["stop"], sfreq)],
        manufacturer="ANT Neuro",
    )
    return as_source(request, stored)
